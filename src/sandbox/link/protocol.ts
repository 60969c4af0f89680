import { z } from "zod";

/*
 * What the server and the supervisor say to each other. A container outlives a server upgrade, so fields may be added
 * and never changed. What the supervisor sends has a schema, since a hostile agent can speak in its place.
 */

const id = z.string().min(1).max(100);

/** All that makes a blank sandbox one agent's. */
export interface Binding {
  model: ModelChoice;
  secrets: [name: string, value: string][];
  /** Plain variables, which are not masked. */
  env?: Record<string, string> | undefined;
  timeZone?: string | undefined;
  hiddenPrompt: string;
  /** False when the sandbox has a network of its own. */
  proxied: boolean;
  /** Whether the gateway has tools for this agent. */
  tools: boolean;
  /** For an agent with host-bound secrets: the certificate that vouches for the gateway when it stands in for their hosts. */
  authority?: string | undefined;
}

export interface ModelChoice {
  provider: string;
  id: string;
  /** Its entry in OpenCode's config. Without one it is a plain model of an OpenAI-style chat server. */
  definition?: { provider: { npm: string }; [field: string]: unknown } | undefined;
  /** A whole reply in its API, to warm up with. */
  rehearsal?: { contentType: string; base64: string } | undefined;
  /** Takes over a run when the gateway says that this one is down. */
  fallback?: ModelChoice | undefined;
}

export interface Prompt {
  sessionId: string;
  text: string;
  /** Given to the model ahead of the text, and shown to nobody. */
  context?: string | undefined;
  /** Names one of the model's variants. A model that has none by that name ignores it. */
  variant?: string | undefined;
  /** The agent's model as it is known now, which may be better than at the binding. */
  model?: ModelChoice | undefined;
  /** How long a reply that breaks off is tried again before the run fails. */
  retrySeconds: number;
  /** Takes the place of the agent's model for this run. */
  chosenModel?: ModelChoice | undefined;
  /** Paths in the workspace. The run fails if one is missing, or is a picture that the model cannot be shown. */
  files?: string[] | undefined;
  /** Paths that the text itself names. The model is shown those that are pictures, as far as it can be. */
  mentioned?: string[] | undefined;
  /** Counts the prompts that the run has finished before this one. */
  round?: number | undefined;
}

/** A message for a run in progress. */
export interface Steer {
  id: string;
  text: string;
}

/** What a supervisor can do that the first release's cannot. */
export const FEATURES = ["files", "chosenModel", "rounds", "steer", "forget"] as const;
export type Feature = (typeof FEATURES)[number];

export type Answer =
  | { kind: "permission"; allow: boolean; message?: string | undefined }
  | { kind: "question"; answers: string[][] | null };

export const healthSchema = z.object({
  /** Changes whenever the supervisor, and with it OpenCode, starts afresh. */
  bootId: id,
  bound: z.boolean(),
  activeRuns: z.array(id).max(1000),
  features: z.array(id).max(100).default([]),
});

export const partSchema = z.discriminatedUnion("type", [
  z.object({ id, type: z.enum(["text", "reasoning"]), text: z.string() }),
  z.object({
    id,
    type: z.literal("tool"),
    tool: z.string().max(200),
    status: z.enum(["running", "completed", "failed"]),
    title: z.string(),
    input: z.record(z.string(), z.unknown()),
    output: z.string(),
    diff: z.string().optional(),
  }),
]);

export const questionSchema = z.object({
  question: z.string(),
  header: z.string(),
  options: z.array(z.object({ label: z.string(), description: z.string() })),
  multiSelect: z.boolean(),
});

const patterns = z.array(z.string()).max(1000);

export const askRequestSchema = z.discriminatedUnion("kind", [
  z.object({
    kind: z.literal("permission"),
    permission: z.string().max(200),
    patterns,
    /** What an answer of "always" would allow. */
    always: patterns,
    metadata: z.record(z.string(), z.unknown()),
  }),
  z.object({ kind: z.literal("question"), questions: z.array(questionSchema).max(100) }),
]);

export const reportSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("part"), runId: id, messageId: id, part: partSchema }),
  z.object({ type: z.literal("delta"), runId: id, messageId: id, partId: id, text: z.string() }),
  z.object({ type: z.literal("part.removed"), runId: id, messageId: id, partId: id }),
  z.object({ type: z.literal("ask"), runId: id, askId: id, request: askRequestSchema }),
  z.object({ type: z.literal("ask.withdrawn"), runId: id, askId: id }),
  z.object({ type: z.literal("steered"), runId: id, steerId: id }),
  z.object({
    type: z.literal("finished"),
    runId: id,
    error: z.string().max(4000).nullable(),
    /** It failed before the harness was given the prompt. */
    unheard: z.boolean().optional(),
  }),
]);

/** One line of the report stream. */
export const numberedReportSchema = z.object({ number: z.int().positive(), report: reportSchema });

export const fileEntrySchema = z.object({
  name: z.string(),
  path: z.string(),
  type: z.enum(["file", "directory", "symlink", "other"]),
  size: z.number(),
});

export type Health = z.infer<typeof healthSchema>;
export type Part = z.infer<typeof partSchema>;
export type Question = z.infer<typeof questionSchema>;
export type AskRequest = z.infer<typeof askRequestSchema>;
export type Report = z.infer<typeof reportSchema>;
export type NumberedReport = z.infer<typeof numberedReportSchema>;
export type FileEntry = z.infer<typeof fileEntrySchema>;
