import { z } from "zod";
import { values } from "../../../../catalog/tools/schema.ts";
import { id, optional, prompt } from "../../../rest/schemas.ts";
import { IDENTIFIERS, type Identity } from "../../resolution.ts";
import type { RunRequest } from "../../runs/runs.ts";
import { flag, reference } from "../schemas.ts";

const MAX_TEXT = 500_000;

export const sessionIdentity = z
  .array(z.object({ type: z.enum(IDENTIFIERS), value: reference }))
  .min(1)
  .max(10)
  .refine(
    (list) => list.every(({ type, value }) => list.find((other) => other.type === type)?.value === value),
    "expected one value for each type",
  )
  .transform((list): Identity => Object.fromEntries(list.map(({ type, value }) => [type, value])));

/** The same, as fields of a query or a body. */
export const flatIdentity = z.object({
  sessionId: optional(reference),
  sessionReference: optional(reference),
  userReference: optional(reference),
});

export const source = z
  .string()
  .max(100)
  .nullish()
  .transform((text) => text || "AP");

const input = z
  .array(
    z.discriminatedUnion("type", [
      z.object({ type: z.literal("text"), content: prompt }),
      z.object({ type: z.literal("tool_input"), content: values }),
    ]),
  )
  .min(1)
  .max(100)
  .refine(
    (items) => items.reduce((sum, { type, content }) => sum + (type === "text" ? content.length : 0), 0) <= MAX_TEXT,
    `expected at most ${MAX_TEXT} characters of text`,
  );

const fileIds = optional(z.array(id).max(200));
const attachments = optional(z.object({ enable: optional(flag), includeFiles: fileIds, excludeFiles: fileIds }));
const task = z.object({ type: z.enum(["agent", "tool"]), name: id, agentName: optional(id) });

/** A form that was left blank sends the empty string. */
const blankOr = <Schema extends z.ZodType<string>>(schema: Schema) =>
  z.preprocess((text) => (text === "" ? undefined : text), optional(schema)).optional();

export const executeSchema = z
  .object({
    sessionIdentity,
    input,
    source,
    stream: optional(z.object({ enable: optional(flag), streamMode: optional(z.enum(["tokens", "messages"])) })),
    debug: optional(
      z.object({ enable: optional(flag), debugMode: optional(z.enum(["thoughts", "function-call", "all"])) }),
    ),
    isAsync: optional(flag),
    callbackUrl: blankOr(z.url({ protocol: /^https?$/, error: "expected an http(s) URL" }).max(4000)),
    callbackToken: blankOr(z.string().regex(/^[\x20-\x7e]{1,4000}$/, "expected at most 4000 ASCII characters")),
    attachments,
    metadata: optional(values),
    invoke: optional(z.object({ tasks: z.array(task).max(50).describe("Only the first is run.") })),
    // As some clients spell them.
    Attachments: attachments,
    metaData: optional(values),
  })
  .refine(({ isAsync, stream }) => !(isAsync && stream?.enable), "isAsync and stream.enable cannot both be true");

export function runRequestOf(body: z.infer<typeof executeSchema>): RunRequest {
  const { input, source, debug, isAsync, callbackUrl: url, callbackToken: token } = body;
  const { enable = true, includeFiles = [], excludeFiles = [] } = body.attachments ?? body.Attachments ?? {};
  return {
    identity: body.sessionIdentity,
    source,
    input,
    task: body.invoke?.tasks[0],
    attachments: { include: enable ? includeFiles : [], exclude: excludeFiles },
    metadata: body.metadata ?? body.metaData,
    debugMode: debug?.enable ? (debug.debugMode ?? "all") : undefined,
    callback: isAsync && url ? { url, token } : undefined,
  };
}
