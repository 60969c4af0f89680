import { loadAgent } from "../../../agents/store.ts";
import type { Database } from "../../../platform/database.ts";
import { idFrom } from "../../../platform/ids.ts";
import type { Deliveries } from "../../../platform/outbox/outbox.ts";
import type { AgentEvent } from "../../../runs/event-types.ts";
import type { StoredEvent } from "../../../runs/events.ts";
import type { Origin } from "../../../runs/origins.ts";
import { findRun } from "../../../runs/store.ts";
import { totalUsage } from "../../../runs/usage.ts";
import { tokenTotals } from "../../publishing/plans.ts";
import { toolName } from "../../publishing/tool-name.ts";
import type { WebhookEvent } from "./store.ts";

/** `about` tells it from the run's others of its kind, so that a repeated report is announced once. */
type News = { event: WebhookEvent; about?: string; data: object };

const NEWSWORTHY = ["run.finished", "message.part", "ask.raised"];
/** The ways in that a webhook's receiver could call again. */
const COULD_LOOP: Origin[] = ["channel", "openai", "mcp", "webhook", "widget", "published"];

/** Queues the deliveries that new events call for, in the transaction that stores the events. */
export async function announce(
  deliveries: Deliveries,
  tx: Database,
  agentId: string,
  events: StoredEvent[],
): Promise<void> {
  const candidates = events.filter(({ type }) => NEWSWORTHY.includes(type));
  const agent = candidates.length > 0 && (await loadAgent(tx, agentId));
  if (!agent) return;
  const { organizationId, options } = agent;
  const persona = options.persona ?? agentId;
  const webhooks = await tx
    .selectFrom("webhooks")
    .select(["id", "target", "events"])
    .where("organizationId", "=", organizationId)
    .where("target", "in", [agentId, persona, persona.replace(/@.*/, "")])
    .execute();
  if (webhooks.length === 0) return;

  for (const { json, sessionId, runId } of candidates) {
    const run = runId === null ? undefined : await findRun(tx, agentId, runId);
    if (!run || COULD_LOOP.includes(run.origin)) continue;
    for await (const { event, about, data } of newsOf(tx, organizationId, JSON.parse(json))) {
      for (const webhook of webhooks.filter(({ events }) => JSON.parse(events).includes(event))) {
        const payload = { event, agentId: webhook.target, timestamp: new Date(), data: { ...data, sessionId, runId } };
        const id = idFrom("dlv", JSON.stringify([webhook.id, runId, event, about]));
        await deliveries.add(tx, { id, organizationId, subject: webhook.id, event, body: JSON.stringify(payload) });
      }
    }
  }
}

async function* newsOf(tx: Database, organizationId: number, event: AgentEvent): AsyncGenerator<News> {
  const { type, data } = event;
  const [sessionId, runId] = [String(event.sessionId), String(event.runId)];
  if (type === "message.part" && data.part.type === "tool" && data.part.status !== "running") {
    const { id, tool, input, output, status } = data.part;
    yield {
      event: "tool_call_completed",
      about: id,
      data: { name: toolName(tool), input, output, isError: status === "failed" },
    };
  } else if (type === "ask.raised") {
    const { kind, id } = data.ask;
    yield { event: kind === "permission" ? "permission_requested" : "question_asked", about: id, data: data.ask };
  } else if (type === "run.finished") {
    const metrics = tokenTotals(await totalUsage(tx, organizationId, { runId }));
    if (data.status === "succeeded") yield { event: "message_sent", data: { response: data.text, metrics } };
    if (data.status === "failed") yield { event: "error", data: { message: data.error } };
    const latest = tx
      .selectFrom("runs")
      .select("id")
      .where("sessionId", "=", sessionId)
      .orderBy("seq", "desc")
      .limit(1);
    if ((await latest.executeTakeFirst())?.id === runId)
      yield { event: "session_ended", data: { status: data.status } };
  }
}
