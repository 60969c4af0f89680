import type { IncomingHttpHeaders } from "node:http";
import type { z } from "zod";
import type { AddressPolicy } from "../../platform/addresses.ts";
import type { Log } from "../../platform/log.ts";
import type { OutboundReply, OutboundRequest } from "../../platform/outbound.ts";
import type { Post } from "../../platform/outbox/attempt.ts";
import type { Settings } from "../../platform/settings.ts";
import type { Markup } from "./text/markup.ts";

export const IDENTITY_FIELDS = [
  "phone",
  "telegram",
  "whatsapp",
  "email",
  "slack",
  "discord",
  "mattermost",
  "teams",
  "webhook",
] as const;
export type IdentityField = (typeof IDENTITY_FIELDS)[number];

/**
 * Translates between one platform and the core. Messages come in by `receive`, `schedule` or `connect`, each of which
 * hands them to `channel.accept`. `To` says where a reply goes; it is stored, encrypted, as JSON.
 */
export interface Adapter<Config = unknown, To = unknown> {
  id: string;
  name: string;
  description: string;
  setup: { title: string; steps: string[]; docsUrl?: string; webhookRequired: boolean };
  /** An object with a description on each field, from which the definition and the console's form are made. */
  config: z.ZodType<Config>;
  /** What kind of id its senders have. Without it the channel has no senders, and no access fields. */
  identity?: IdentityField;
  /** Whether a secret, a list of senders or a workspace's membership keeps strangers out. */
  guarded(config: Config): boolean;
  /** Told to whoever saves the instance, such as that an optional secret is missing. */
  warning?(config: Config): string | undefined;
  /** `maxLength` is in UTF-16 units of the converted text, and may be `Infinity`. */
  format(config: Config): { markup: Markup; maxLength: number };

  /** Verifies a webhook, and throws `unauthorized` if it is not genuine. Returning nothing answers 200. */
  receive?(channel: Channel<Config, To>, request: Webhook): Promise<WebhookReply | undefined>;
  /** A poller or a timetable. Two runs of one instance never overlap. */
  schedule?: {
    /** When to run next, or undefined for never. `first` is true just after the instance was saved. */
    next(config: NoInfer<Config>, now: number, first: boolean): number | undefined;
    run(channel: Channel<Config, To>, dueAt: number): Promise<void>;
  };
  /** Holds a connection until `channel.signal` fires. If it ends before that, it is called again after a pause. */
  connect?(channel: Channel<Config, To>): Promise<void>;

  /** Checks the credentials or tells the platform our URL: after each save and at each start. */
  register?(channel: Channel<NoInfer<Config>, To>): Promise<void>;
  /** Undoes `register`, when the instance is deleted. */
  unregister?(channel: Channel<NoInfer<Config>, To>): Promise<void>;
  requestPairing?(channel: Channel<Config, To>): Promise<string | undefined>;

  /** Fetches a file that a message gave by `ref`, and its name if that was not known before. */
  download?(channel: Channel<Config, To>, ref: string): Promise<Buffer | { name: string; content: Buffer }>;
  /** Sends one part. A `PlatformError` says whether and when to try again; any other error is retried. */
  send?(channel: Channel<Config, To>, to: To, reply: Reply): Promise<void>;
  /** In place of `send`, where replies go to a URL that a user gave: what the outbox is to post, if there is a URL. */
  postOf?(config: Config, to: To, reply: Reply): Post | undefined;
  /** Without this or `attachesFiles`, a file is sent as a link. */
  sendFile?(channel: Channel<Config, To>, to: To, file: OutgoingFile): Promise<void>;
  /** Files go with the text, in `reply.files`. */
  attachesFiles?: true;
}

/** One instance, as its adapter sees it. */
export interface Channel<Config = unknown, To = unknown> {
  id: number;
  config: Config;
  webhookUrl: string;
  settings: Settings;
  /** For a protocol other than HTTP: connect only as `checkedRoute` says. */
  addresses: AddressPolicy;
  log: Log;
  /** Fires when the instance is edited or deleted, and at shutdown. */
  signal: AbortSignal;
  /** Resolves once the message is stored. A repeat is dropped, so accept first and move a position after. */
  accept(message: Inbound<To>): Promise<void>;
  /** The first reply to an accepted message, or undefined if there is none in time. */
  awaitReply(messageId: string, ms: number): Promise<Pick<Reply, "kind" | "markdown" | "files"> | undefined>;
  /** Durable, encrypted JSON. It outlives edits, so name the account in a position's key. Undefined deletes. */
  state: {
    get<Value>(key: string): Promise<Value | undefined>;
    set(key: string, value: unknown): Promise<void>;
    clear(): Promise<void>;
  };
  /** Through the outbound client. A status other than 2xx throws a `PlatformError`, unless `anyStatus` is set. */
  http(url: string | URL, request?: PlatformRequest): Promise<PlatformReply>;
  /** Keeps a value, such as an access token, in memory until it expires or the instance is edited. */
  cached<Value>(key: string, make: () => Promise<{ value: Value; ttlMs: number }>): Promise<Value>;
  /** For a connection to tell its health. `shown` appears among the instance's `config` in replies, until it is null. */
  report(status: { error: string | null; shown?: Record<string, string | null> }): Promise<void>;
  /** Brings the next run of `schedule` forward, when the platform says that there is news. */
  pollSoon(): Promise<void>;
  /** Deletes the instance once its accepted messages have been answered. */
  retire(): Promise<void>;
}

export interface Inbound<To = unknown> {
  /** The platform's id, the same each time that it delivers this message. */
  id: string;
  /** Messages with the same thread share a session. */
  thread: string;
  text: string;
  /** Absent for an event that no person sent. `unproven` marks an id that anyone could have claimed. */
  sender?: { id: string; name?: string | undefined; unproven?: boolean };
  files?: IncomingFile[];
  /** Dropped unless the thread has a session: talk in a shared room that does not address the bot. */
  overheard?: boolean;
  /** The platform's own fields, for a function or a workflow. */
  payload?: Record<string, unknown>;
  replyTo: To;
}

export type IncomingFile = { name: string; content: Buffer } | { name: string; ref: string };

export interface OutgoingFile {
  name: string;
  mediaType: string;
  content: Buffer;
  /** Downloads it with no credential, for a limited time. */
  url: string;
}

export interface Reply {
  /** The same at each attempt, for platforms that drop repeats. It has 24 hexadecimal digits. */
  id: string;
  kind: "answer" | "question" | "notice" | "failure";
  /** In the platform's markup, and within its length. */
  text: string;
  /** The whole reply before conversion, if it is sent in one part. Otherwise the same as `text`. */
  markdown: string;
  files: OutgoingFile[];
}

export interface Webhook {
  method: string;
  /** The last segment of the path: usually `webhook`. */
  callback: string;
  /** As the platform called it: the public URL, with the query. */
  url: URL;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export interface WebhookReply {
  status?: number;
  type?: string;
  /** An object is sent as JSON, a string as `type` or else as plain text. */
  body: string | object;
}

export interface PlatformRequest extends Omit<OutboundRequest, "signal"> {
  /** Each of these three is a body, sets its content type and makes POST the default method. */
  json?: unknown;
  form?: Record<string, string>;
  multipart?: FormData;
  bearer?: string;
  anyStatus?: boolean;
}

export interface PlatformReply extends OutboundReply {
  json<Shape>(schema: z.ZodType<Shape>): Shape;
}

/** Infers `Config` from the schema: `defineAdapter<To>()({ … })`. */
export const defineAdapter =
  <To>() =>
  <Config>(adapter: Adapter<Config, To> & ({ send: unknown } | { postOf: unknown })) =>
    adapter;
