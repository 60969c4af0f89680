import { Readable } from "node:stream";
import { isDeniedOutright } from "../../../agents/policy.ts";
import type { Agent } from "../../../agents/store.ts";
import { HangarError } from "../../../platform/errors.ts";
import { mediaTypeOf, type NamedFile, readKeptFile } from "../files.ts";
import type { Live } from "../instances/live.ts";
import type { Parts } from "../parts.ts";
import { isFinal } from "../platform-error.ts";
import type { Content, Message } from "./messages.ts";

const MAX_INLINE_LENGTH = 200_000;
const MAX_NAME_LENGTH = 60;

/** One that cannot read files has no workspace to speak of, and its callers must not reach each other's through it. */
export const hasWorkspace = ({ options }: Agent) => !isDeniedOutright(options.permissions ?? {}, "read");

/** A failure that the sender can mend, and so is told in full. */
export class AttachmentError extends Error {}

const safeName = (name: string) => [...name.replace(/[\p{Cc}/\\"<>]/gu, "_")].slice(-MAX_NAME_LENGTH).join("");

async function fetchFile(
  { db }: Pick<Parts, "db">,
  { adapter, channel }: Live,
  file: Content["files"][number],
): Promise<NamedFile> {
  if ("token" in file) return readKeptFile(db, file.token);
  if (!adapter.download) throw new AttachmentError(`${adapter.name} cannot fetch files.`);
  const fetched = await adapter.download(channel, file.ref);
  return Buffer.isBuffer(fetched) ? { name: file.name, content: fetched } : fetched;
}

/** One at a time, so that only one is in memory. */
export async function eachAttachment<Result>(
  { db }: Pick<Parts, "db">,
  live: Live,
  { content }: Message,
  use: (file: NamedFile, at: number) => Promise<Result>,
) {
  const results: Result[] = [];
  for (const [at, file] of content.files.entries()) {
    try {
      const { name, content } = await fetchFile({ db }, live, file);
      results.push(await use({ name: safeName(name), content }, at));
    } catch (error) {
      const tooLarge = error instanceof HangarError && error.code === "reply_too_large";
      if (!tooLarge && !isFinal(error)) throw error;
      throw new AttachmentError(`I could not take ${file.name}. ${live.explain(error)}`);
    }
  }
  return results;
}

export type HandOver = ReturnType<typeof createHandOver>;

type Needs = Pick<Parts, "db" | "agents" | "files" | "knowledge" | "settings">;

export function createHandOver({ db, agents, files, knowledge, settings }: Needs) {
  /** Puts the files in the workspace, or reads them out for an agent that has none. Returns what the model is told of each. */
  return async function handOver(live: Live, message: Message, agent: Agent): Promise<string[]> {
    if (message.content.files.length === 0) return [];
    if (hasWorkspace(agent)) {
      const running = await agents.ready(agent, settings.HANGAR_START_SECONDS * 1000);
      return eachAttachment({ db }, live, message, async ({ name, content }, at) => {
        const stored = await files.upload(running, `${message.seq}.${at + 1}-${name}`, Readable.from([content]));
        return `It came with the file uploads/${stored.name}.`;
      });
    }
    const room = MAX_INLINE_LENGTH / message.content.files.length;
    return eachAttachment({ db }, live, message, async ({ name, content }) => {
      const { text } = await knowledge.extract({ bytes: content, names: [name], mimeTypes: [mediaTypeOf(name)] });
      const cut = text.length > room ? ` shown="the first ${Math.floor(room)} of ${text.length} characters"` : "";
      return `<attachment name="${name}"${cut}>\n${text.slice(0, room).toWellFormed()}\n</attachment>`;
    });
  };
}
