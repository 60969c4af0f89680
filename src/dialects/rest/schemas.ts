import { z } from "zod";
import { budgetSchema, spentSchema } from "../../accounts/budget.ts";
import { NETWORK_MODES } from "../../agents/options.ts";
import { shownPolicySchema } from "../../agents/policy.ts";
import { STATUSES } from "../../agents/store.ts";
import { shownLabelsSchema } from "../../platform/labels.ts";
import { partSchema, questionSchema } from "../../sandbox/link/protocol.ts";

export const id = z.string().min(1).max(200);
export const agentParams = z.object({ agentId: id });
export const time = z.iso.datetime();
export const iso = (ms: number) => new Date(ms).toISOString();

/** A date, or a time with its zone, as epoch milliseconds. */
export const instant = z
  .union([z.iso.datetime({ offset: true }), z.iso.date()], "expected an ISO 8601 date, or a time with its zone")
  .transform((text) => Date.parse(text));

/** Many clients send null for a field that they leave out. */
export const optional = <Schema extends z.ZodType>(schema: Schema) =>
  schema.nullish().transform((value) => value ?? undefined);

export const label = z
  .string()
  .trim()
  .min(1)
  .refine((text) => [...text].length <= 100, "expected at most 100 characters");

export const prompt = z.string().max(500_000);
export const messageText = prompt.refine((text) => text.trim() !== "", "expected some text");

export const limit = z.coerce.number().int().min(1).max(1000);
export const pageQuery = z.object({ limit: limit.default(100), cursor: z.string().max(100).optional() });
export const nextCursor = z.string().nullable();

export const idempotencyHeaders = z.looseObject({
  "idempotency-key": z
    .string()
    .min(1)
    .max(255)
    .optional()
    .describe("Repeating a request with the same key within a day does it once."),
});

export const status = z.enum(STATUSES);
export const sessionSchema = z.object({
  id,
  title: z.string(),
  url: z.url(),
  busy: z.boolean(),
  waiting: z.boolean(),
  createdAt: time,
});

export const agentSchema = z.object({
  agentId: id,
  name: z.string(),
  status,
  busy: z.boolean().describe("True from the moment a message is accepted until its run ends."),
  waiting: z.boolean().describe("A run waits for a permission or an answer."),
  sleeping: z.boolean(),
  error: z.string().nullable(),
  scopeId: id.nullable(),
  model: z.string(),
  fallbackModel: z.string().nullable(),
  labels: shownLabelsSchema,
  permissions: shownPolicySchema,
  network: z.object({ mode: z.enum(NETWORK_MODES), allow: z.array(z.string()).optional() }),
  resources: z.object({ memoryMb: z.int(), cpus: z.number() }).describe("Its own, or else the server's."),
  sleep: z.boolean(),
  ...budgetSchema.shape,
  spentUsd: spentSchema,
  restartPending: z.boolean().describe("A changed setting waits for its sandbox to be free."),
  env: z.record(z.string(), z.string()),
  timeZone: z.string().describe("Its own, or else the organization's."),
  url: z.url(),
  diskBytes: z.number().describe("The size of its files when they were last measured."),
  createdAt: time,
  sessions: z.array(sessionSchema).describe("The newest 100, oldest first."),
});

/** One agent by itself has more than each in a list. */
export const wholeAgentSchema = agentSchema.extend({
  hiddenPrompt: z.string().nullable().optional().describe("Only for a caller with agents:write."),
});

export const messageSchema = z.object({
  id,
  sessionId: id,
  runId: id,
  role: z.enum(["user", "assistant"]),
  content: z.string(),
  parts: z.array(partSchema),
  error: z.string().nullable(),
  createdAt: time,
});

const ask = z.object({ id, sessionId: id, runId: id, createdAt: time });
export const permissionSchema = ask.extend({
  permission: z.string(),
  patterns: z.array(z.string()),
  always: z.array(z.string()).describe('What a reply of "always" would allow from now on.'),
  metadata: z.record(z.string(), z.unknown()),
});
export const pendingQuestionSchema = ask.extend({ questions: z.array(questionSchema) });

export const permissionReplySchema = z.object({
  reply: z.enum(["once", "always", "reject"]),
  message: optional(z.string().max(10_000)),
});
export const answersSchema = z.object({ answers: z.array(z.array(z.string().max(10_000)).max(100)).max(100) });
