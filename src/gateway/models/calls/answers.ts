import { once } from "node:events";
import type { ServerHttp2Stream } from "node:http2";
import { CALL_HEADERS } from "../../../sandbox/link/model-calls.ts";
import type { CallChange } from "../apis/api.ts";
import type { Json } from "../json.ts";
import type { Model } from "../model.ts";
import type { Refusal } from "./refusals.ts";
import type { Reply } from "./reply.ts";
import { encoderFor } from "./streams.ts";
import { whyUnfinished } from "./upstream.ts";

/*
 * How the gateway answers a sandbox's model call. A harness decides from an error's words whether to try again, so it
 * gets one of two fixed ones. The provider's own go in a header, for the supervisor.
 */

const OVERFLOW = { code: "context_length_exceeded", message: "The prompt is too long for the model's context." };
const FINAL = { code: "gateway_error", message: "The model could not be called." };

const faultHeader = ({ fault }: Refusal) => ({ [CALL_HEADERS.fault]: encodeURIComponent(fault.toWellFormed()) });

export function refuse(stream: ServerHttp2Stream, refusal: Refusal, status = 400): void {
  if (stream.destroyed) return;
  const isDown = refusal.kind === "busy" || refusal.kind === "spent";
  stream.respond({
    ":status": status,
    "content-type": "application/json",
    ...faultHeader(refusal),
    ...(isDown && { [CALL_HEADERS.down]: "1" }),
  });
  const error = { type: "invalid_request_error", ...(refusal.kind === "overflow" ? OVERFLOW : FINAL) };
  stream.end(JSON.stringify({ type: "error", error })).resume();
}

function trailersFor(model: Model, reply: Reply) {
  const ending = reply.ending();
  if (ending) return { [CALL_HEADERS.whole]: "1", [CALL_HEADERS.ending]: ending };
  const refusal = whyUnfinished(model, reply);
  const canPass = refusal.kind === "busy" || refusal.kind === "overflow";
  return { ...faultHeader(refusal), [canPass ? CALL_HEADERS.down : CALL_HEADERS.final]: "1" };
}

interface Passing {
  model: Model;
  reply: Reply;
  /** Applied to its tool calls, in this order. */
  changes: CallChange[];
  /** Called before the reply ends, so that its cost is on record by the time that the run can end. */
  settle(): Promise<void>;
  signal: AbortSignal;
}

export async function pass(
  stream: ServerHttp2Stream,
  { model, reply, changes, settle, signal }: Passing,
): Promise<void> {
  const { contentType, encode, closing } = encoderFor(model.api);
  const steps = changes.map(model.api.reply.changeCalls);
  const changed = (event: Json) => steps.reduce((events, step) => events.flatMap(step), [event]);
  try {
    stream.respond({ ":status": 200, "content-type": contentType }, { waitForTrailers: true });
    stream.on("wantTrailers", () => stream.sendTrailers(trailersFor(model, reply)));
    for await (const event of reply.events()) {
      const bytes = Buffer.concat(changed(event).map(encode));
      if (bytes.length > 0 && !stream.write(bytes)) await once(stream, "drain", { signal });
    }
  } catch {
    // The sandbox has hung up.
  }
  await settle();
  if (!stream.destroyed) stream.end(reply.ending() ? closing : undefined);
}
