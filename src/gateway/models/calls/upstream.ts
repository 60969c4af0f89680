import type { IncomingHttpHeaders } from "node:http2";
import type { Dispatcher } from "undici";
import { askedWaitMs } from "../../../platform/backoff.ts";
import { codeOf, HangarError, messageOf } from "../../../platform/errors.ts";
import { demoReply } from "../demo.ts";
import { type Json, objectOf, only } from "../json.ts";
import type { Endpoint, Model } from "../model.ts";
import type { Meter } from "./meter.ts";
import { ownRefusal, type Refusal, refusalOf } from "./refusals.ts";
import { type Reply, readReply } from "./reply.ts";
import { decompressed, eventsIn, MAX_REPLY_BYTES, NotAReply, textIn } from "./streams.ts";

/** With a `meter`, the provider had begun to work, and will charge for that. */
export type Outcome = { reply: Reply } | { refusal: Refusal; meter?: Meter | undefined };
export type Send = (body: Json) => Promise<Outcome>;

export interface Call {
  model: Model;
  body: Json;
  /** The sandbox's. */
  headers: IncomingHttpHeaders;
  dispatcherFor(endpoint: Endpoint): Promise<Dispatcher> | Dispatcher;
  /** How long the provider may send nothing. */
  silenceMs: number;
  signal: AbortSignal;
}

const MAX_ERROR_BYTES = 1024 * 1024;
const MAX_ERROR_TEXT = 65_536;
const CUT = "The model's stream was cut before the reply was complete.";
const SESSION_HEADERS = [
  "user-agent",
  "x-opencode-session",
  "x-opencode-request",
  "x-opencode-client",
  "x-session-affinity",
];
/** These choose a faster, dearer service. A model that has them is a choice of its own in the catalog, with its own price. */
const PRICED_FIELDS = ["speed", "service_tier", "serviceTier"];

/** One try at a model. It returns once the model has given something, or cannot. */
export async function callModel(call: Call): Promise<Outcome> {
  const { api, endpoint } = call.model;
  if (!endpoint) return { reply: readReply(api, call.body, 0, api.reply.unstream(demoReply(call.body))) };
  try {
    const { response, length } = await post(endpoint, call);
    const { statusCode, headers, body } = response;
    // What follows the end of a reply is still read, so that the connection can serve again.
    const chunks = body.on("error", () => {}).iterator({ destroyOnReturn: false });
    const bytes = (limit: number) => drainedAfter(decompressed(chunks, headers["content-encoding"], limit), body);

    if (statusCode !== 200) {
      const text = await textIn(bytes(MAX_ERROR_BYTES)).catch(() => "");
      const askedMs = askedWaitMs({ get: (name) => headers[name]?.toString() ?? null });
      return { refusal: refusalOf(endpoint, statusCode, text.slice(0, MAX_ERROR_TEXT), askedMs) };
    }
    const reply = readReply(api, call.body, length, eventsIn(api, bytes(MAX_REPLY_BYTES)));
    if (await reply.begin()) return { reply };
    const isCharged = reply.meter.hasBegun() && !reply.failure().error;
    return { refusal: whyUnfinished(call.model, reply), meter: isCharged ? reply.meter : undefined };
  } catch (error) {
    return { refusal: unreachable(endpoint, error, call.silenceMs) };
  }
}

async function* drainedAfter(chunks: AsyncIterable<Uint8Array>, body: { resume(): unknown }) {
  try {
    yield* chunks;
  } finally {
    body.resume();
  }
}

async function post(
  endpoint: Endpoint,
  { model, body: given, headers: asked, dispatcherFor, silenceMs, signal }: Call,
) {
  const { request } = await import("undici");
  const headers = {
    ...(only(asked, SESSION_HEADERS) as Record<string, string>),
    ...model.api.request.headers?.(asked),
  };
  const fields = { ...given };
  if (Object.keys(objectOf(model.definition.options)).length === 0)
    for (const field of PRICED_FIELDS) delete fields[field];
  endpoint.prepare({ body: fields, headers });

  const [{ url }, body, dispatcher] = [endpoint, JSON.stringify(fields), await dispatcherFor(endpoint)];
  const credentials = await endpoint.authorize({ url, body, dispatcher });
  const response = await request(url, {
    method: "POST",
    headers: { ...headers, "content-type": "application/json", ...credentials },
    body,
    dispatcher,
    headersTimeout: silenceMs,
    bodyTimeout: silenceMs,
    signal,
  });
  return { response, length: body.length };
}

export function whyUnfinished({ endpoint }: Model, reply: Reply): Refusal {
  const { error, thrown } = reply.failure();
  if (endpoint && error) return refusalOf(endpoint, 200, JSON.stringify(error).slice(0, MAX_ERROR_TEXT));
  if (endpoint && thrown instanceof NotAReply) return refusalOf(endpoint, 200, thrown.message.slice(0, MAX_ERROR_TEXT));
  return ownRefusal("busy", CUT);
}

function unreachable({ urlSetting, keySetting }: Endpoint, error: unknown, silenceMs: number): Refusal {
  if (error instanceof HangarError) {
    const advice = error.status === 401 ? ` Check ${keySetting}.` : "";
    return ownRefusal(error.status < 500 ? "denied" : "busy", error.message + advice);
  }
  const isSilent = codeOf(error) === "UND_ERR_HEADERS_TIMEOUT";
  const cause = isSilent ? `no answer within ${silenceMs / 1000} s` : (codeOf(error) ?? messageOf(error));
  return ownRefusal("busy", `The model's server could not be reached (${cause}). Check ${urlSetting} and the network.`);
}
