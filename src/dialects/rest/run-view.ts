import { z } from "zod";
import type { Database } from "../../platform/database.ts";
import { shownLabelsSchema } from "../../platform/labels.ts";
import { endUserOf } from "../../runs/end-users.ts";
import { attachmentsOf, type Run } from "../../runs/store.ts";
import { totalUsage } from "../../runs/usage.ts";
import { id, iso, time } from "./schemas.ts";

export const runStatus = z.enum(["queued", "running", "waiting", "succeeded", "failed", "aborted"]);

export const runSchema = z.object({
  runId: id,
  sessionId: id,
  status: runStatus,
  output: z.string().nullable().describe("The last thing that the agent said; null until the run ends."),
  result: z.unknown().describe("The value that fits its outputSchema, once it has succeeded; otherwise null."),
  error: z.string().nullable(),
  origin: z.string().describe("The way that it came in, such as api, page, channel or openai."),
  endUser: z.object({ realm: z.string(), id: z.string() }).nullable().describe("Whom it acts for."),
  userId: z.int().nullable().describe("The member who sent it, if one did."),
  via: z.string().nullable().describe("The token, key, link or channel that it was sent with."),
  labels: shownLabelsSchema,
  model: z.string().nullable().describe("The model that its message chose, if it chose one."),
  files: z.array(z.string()),
  createdAt: time,
  startedAt: time.nullable(),
  endedAt: time.nullable(),
  cost: z.number().nullable().describe("In US dollars, so far; null if its models have no price."),
  tokens: z.object({
    input: z.number(),
    output: z.number(),
    reasoning: z.number(),
    cache: z.object({ read: z.number(), write: z.number() }),
  }),
});

export async function viewRun(db: Database, organizationId: number, run: Run): Promise<z.infer<typeof runSchema>> {
  const { id: runId, sessionId, status, output, error, origin, userId, via, model, startedAt, endedAt } = run;
  const { cost, tokens } = await totalUsage(db, organizationId, { runId });
  const { files, mentioned } = attachmentsOf(run);
  return {
    runId,
    sessionId,
    status,
    output,
    result: JSON.parse(run.result ?? "null"),
    error,
    origin,
    endUser: endUserOf(run) ?? null,
    userId,
    via,
    labels: JSON.parse(run.labels),
    model,
    files: files ?? mentioned ?? [],
    createdAt: iso(run.createdAt),
    startedAt: startedAt === null ? null : iso(startedAt),
    endedAt: endedAt === null ? null : iso(endedAt),
    cost,
    tokens,
  };
}
