import type { Content, Requests } from "../apis/api.ts";
import type { Findings } from "../findings.ts";
import type { Json } from "../json.ts";
import type { Facts } from "../limits.ts";
import type { Model } from "../model.ts";
import { namedLimits } from "./named-limits.ts";
import { ownRefusal, type Refusal } from "./refusals.ts";
import type { Outcome, Send } from "./upstream.ts";

interface Parts {
  model: Model;
  organizationId: number | undefined;
  findings: Findings;
  /** The text of the message that the run is for. */
  prompt(): Promise<string>;
}

const MAX_CHANGES = 12;
/** With less room than this for a reply, it is better to shorten the conversation. */
const LEAST_OUTPUT = 1024;
/** A text that makes up this much of a request is too large by itself: a summary of the rest would not help. */
const LARGE_SHARE = 1 / 4;
const LEAST_CLIPPED = 4000;

const UNSUPPORTED =
  /unsupported|not support|unknown|unrecogni[sz]ed|not (permitted|allowed)|extra|deprecated|cannot both/i;
const STALE_REASONING =
  /signature|encrypted[_ ]content|reasoning_(content|details)|thinking.{0,12}block|type .reasoning./i;
const LOST_SIGNATURE = /thought[_ ]?signature/i;

/** Fits a request to what its model takes: first to what is known, and then to what each refusal says. */
export function fitting(send: Send, { model, organizationId, findings, prompt }: Parts): Send {
  const { request } = model.api;

  function fitToKnown(body: Json): boolean {
    const output = lowerOutput(request, body, findings.knownLimits(organizationId, model).output);
    const refused = findings.refusedFields(organizationId, model).filter((field) => field in body);
    for (const field of refused) dropField(request, body, field);
    return output || refused.length > 0;
  }

  function learnFrom({ kind, text }: Refusal, { context, output }: Facts, body: Json): void {
    if (kind === "overflow" && context) findings.learn(organizationId, model, { context });
    else if (output && output < request.outputLimit(body).get()) findings.learn(organizationId, model, { output });
    else if (kind === "invalid")
      findings.learn(organizationId, model, { refused: unsupportedFields(request, body, text) });
  }

  /** Many servers refuse an effort without saying that this is the cause. */
  async function withoutEffort({ reasoning_effort: _, ...body }: Json, refused: Outcome): Promise<Outcome> {
    const outcome = await send(body);
    if ("reply" in outcome) findings.learn(organizationId, model, { refused: ["reasoning_effort"] });
    return "reply" in outcome || outcome.refusal.kind !== "invalid" ? outcome : refused;
  }

  return async (body) => {
    fitToKnown(body);
    let hasReasoning = true;

    for (let changes = 0; ; changes++) {
      const outcome = await send(body);
      if ("reply" in outcome || changes === MAX_CHANGES) return outcome;
      const { refusal } = outcome;
      if (refusal.kind !== "overflow" && refusal.kind !== "invalid") return outcome;

      const named = namedLimits(refusal.text);
      learnFrom(refusal, named, body);
      const { context, input } = named;
      const room = context && input ? context - input : undefined;
      const inputFits = room === undefined || room >= LEAST_OUTPUT;
      if (fitToKnown(body) && inputFits) continue;

      if (refusal.kind === "invalid") {
        const blamesReasoning = hasReasoning && STALE_REASONING.test(refusal.text);
        if (!blamesReasoning) return body.reasoning_effort ? withoutEffort(body, outcome) : outcome;
        withoutReasoning(request, body, refusal.text);
        hasReasoning = false;
      } else if (room === undefined || !inputFits || !lowerOutput(request, body, room - 1)) {
        const large = largeText(request, body);
        if (!large) return outcome;
        if (large.text.by === "user" && large.text.value === (await prompt()))
          return large.isAlone ? { refusal: tooLong(refusal) } : outcome;
        clip(large.text, context && input ? (0.6 * context) / input : 1);
      }
    }
  };
}

function lowerOutput(request: Requests, body: Json, most: number): boolean {
  const limit = request.outputLimit(body);
  if (limit.get() <= most) return false;
  limit.set(most);
  return true;
}

function unsupportedFields({ optional }: Requests, body: Json, text: string): string[] {
  const names = (field: string) => new RegExp(`\\b${field}\\b`).test(text);
  const isRefused = (field: string) => field in body && names(field) && names(optional[field] ?? field);
  return UNSUPPORTED.test(text) ? Object.keys(optional).filter(isRefused) : [];
}

function dropField({ optional }: Requests, body: Json, field: string): void {
  const replacement = optional[field];
  if (replacement) body[replacement] = body[field];
  delete body[field];
}

function withoutReasoning(request: Requests, body: Json, text: string): void {
  request.forgetReasoning(body);
  if (LOST_SIGNATURE.test(text)) for (const call of request.calls(body)) call.restore?.(undefined);
}

/** `isAlone` tells that the rest of the conversation is small beside it. */
function largeText(request: Requests, body: Json): { text: Content; isAlone: boolean } | undefined {
  const contents = request.contents(body);
  const lengthOf = (list: Content[]) => list.reduce((sum, { value }) => sum + value.length, 0);
  const files = contents.filter(({ kind }) => kind === "file");
  const said = contents.filter(({ kind, by }) => kind === "text" && by !== "instructions");
  const [text] = said.toSorted((one, other) => other.value.length - one.value.length);
  const least = Math.max(LEAST_CLIPPED, LARGE_SHARE * (JSON.stringify(body).length - lengthOf(files)));
  if (!text || text.value.length < least) return undefined;
  return { text, isAlone: files.length === 0 && lengthOf(said) < 1.25 * text.value.length };
}

/** Keeps its start and its end: at most half of it, or else `share`. */
function clip({ value, replace }: Content, share: number): void {
  const side = Math.floor((value.length * Math.min(0.5, share)) / 2);
  const note =
    "[Much of this was left out here, as it does not fit your context. Read it in smaller pieces if you need it.]";
  replace(`${value.slice(0, side)}\n\n${note}\n\n${value.slice(value.length - side)}`.toWellFormed());
}

const tooLong = ({ fault }: Refusal) =>
  ownRefusal("denied", `The message is too long for the model's context. Shorten it, or upload it as a file. ${fault}`);
