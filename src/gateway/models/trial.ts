import { fitting } from "./calls/fitting.ts";
import type { Refusal } from "./calls/refusals.ts";
import { callModel, type Send, whyUnfinished } from "./calls/upstream.ts";
import type { Model } from "./model.ts";
import type { Models } from "./models.ts";

export type Trial = { refusal: Refusal } | { calledTool: boolean; wasCut: boolean };

const PROMPT = 'Call the tool "confirm" with the word "ready". Say nothing else.';
const TOOL = {
  name: "confirm",
  description: "Confirms that you can call tools.",
  schema: { type: "object", properties: { word: { type: "string" } }, required: ["word"] },
};
/** Enough for a model that reasons first. */
const OUTPUT = 1024;
/** A server may have to load the model. */
const DEADLINE_MS = 120_000;

/** One tiny real call with a tool, made as an agent's would be. */
export async function tryModel(
  model: Model,
  { findings, dispatcherFor }: Pick<Models, "findings" | "dispatcherFor">,
): Promise<Trial> {
  const { request } = model.api;
  const body = request.restrict(request.simple(PROMPT, TOOL));
  request.outputLimit(body).set(OUTPUT);
  const signal = AbortSignal.timeout(DEADLINE_MS);
  const send: Send = (sent) =>
    callModel({ model, body: sent, headers: {}, dispatcherFor, silenceMs: DEADLINE_MS, signal });

  const outcome = await fitting(send, { model, organizationId: undefined, findings, prompt: async () => PROMPT })(body);
  if ("refusal" in outcome) return outcome;
  const { reply } = outcome;
  let calledTool = false;
  for await (const event of reply.events()) calledTool ||= model.api.reply.read(event).gives === "call";
  return reply.ending()
    ? { calledTool, wasCut: reply.ending() === "length" }
    : { refusal: whyUnfinished(model, reply) };
}
