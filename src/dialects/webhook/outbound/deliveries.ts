import type { Generated, Selectable } from "kysely";
import type { Database, Tables } from "../../../platform/database.ts";
import { HangarError, notFound } from "../../../platform/errors.ts";
import { type PageRequest, pageOf, positionOf } from "../../../platform/paging.ts";
import type { Parts } from "../../publishing/parts.ts";
import { signatureHeaders } from "./signatures.ts";
import { unseal, type Webhook, type WebhookEvent } from "./store.ts";

declare module "../../../platform/database.ts" {
  interface Tables {
    webhookDeliveries: {
      seq: Generated<number>;
      id: string;
      webhookId: string;
      event: WebhookEvent;
      body: string;
      status: "pending" | "delivered" | "failed";
      attempts: Generated<number>;
      responseStatus: number | null;
      error: string | null;
      createdAt: number;
      /** When its day of retries began. A replay begins another. */
      queuedAt: number;
      nextAttemptAt: number | null;
    };
  }
}

declare module "../../../platform/jobs.ts" {
  interface JobKinds {
    "webhook.delivery": { id: string };
  }
}

export type Delivery = Selectable<Tables["webhookDeliveries"]>;

const DAY_MS = 86_400_000;
const TIMEOUT_MS = 15_000;
const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 3_600_000;
const GONE = 410;

const schedule = ({ jobs }: Parts, tx: Database, organizationId: number, id: string) =>
  jobs.add(tx, { kind: "webhook.delivery", key: id, organizationId, payload: { id } });

const due = () => ({ status: "pending", queuedAt: Date.now(), nextAttemptAt: Date.now() }) as const;

/** Each wait is as long as all before it, up to an hour. Null once the day is over. */
export function nextAttempt(queuedAt: number, now: number): number | null {
  const waited = now - queuedAt;
  return waited >= DAY_MS ? null : now + Math.min(Math.max(waited, FIRST_WAIT_MS), LONGEST_WAIT_MS);
}

export async function queueDelivery(
  parts: Parts,
  tx: Database,
  organizationId: number,
  delivery: Pick<Delivery, "id" | "webhookId" | "event" | "body">,
): Promise<void> {
  const insert = tx
    .insertInto("webhookDeliveries")
    .orIgnore()
    .values({ ...delivery, ...due(), createdAt: Date.now() });
  if (await insert.returning("id").executeTakeFirst()) await schedule(parts, tx, organizationId, delivery.id);
}

async function post({ outbound }: Parts, { url, secret }: Webhook, { id, body }: Delivery, signal: AbortSignal) {
  const headers = { "content-type": "application/json", ...signatureHeaders(secret, id, body) };
  try {
    // A redirect would turn the POST into a GET, whose success says nothing.
    const request = { method: "POST", headers, body, timeoutMs: TIMEOUT_MS, followRedirects: false, signal };
    const { ok, status } = await outbound.request(String(url), request);
    return { responseStatus: status, error: ok ? null : `The receiver answered ${status}.` };
  } catch (error) {
    if (error instanceof HangarError) return { responseStatus: null, error: error.message };
    throw error;
  }
}

/** Makes one attempt, and says when the next is due. */
export async function deliver(parts: Parts, id: string, shutdown: AbortSignal) {
  const { db } = parts;
  const delivery = await db.selectFrom("webhookDeliveries").selectAll().where("id", "=", id).executeTakeFirst();
  if (delivery?.status !== "pending") return undefined;
  const row = await db
    .selectFrom("webhooks")
    .selectAll()
    .where("id", "=", delivery.webhookId)
    .executeTakeFirstOrThrow();
  const outcome = await post(parts, await unseal(parts, row), delivery, shutdown);

  const againAt = outcome.error && outcome.responseStatus !== GONE ? nextAttempt(delivery.queuedAt, Date.now()) : null;
  const status = againAt ? "pending" : outcome.error ? "failed" : "delivered";
  await db
    .updateTable("webhookDeliveries")
    .set({ ...outcome, status, attempts: delivery.attempts + 1, nextAttemptAt: againAt })
    .where("id", "=", id)
    // A replay that came meanwhile stays due.
    .where("queuedAt", "=", delivery.queuedAt)
    .execute();
  return againAt ? { againAt } : undefined;
}

/** Sends it again, under the same id. */
export function replayDelivery(parts: Parts, webhook: Webhook, id: string): Promise<Delivery> {
  return parts.db.transaction().execute(async (tx) => {
    const update = tx
      .updateTable("webhookDeliveries")
      .set(due())
      .where("webhookId", "=", webhook.id)
      .where("id", "=", id);
    const delivery = await update.returningAll().executeTakeFirstOrThrow(() => notFound("delivery", id));
    await schedule(parts, tx, webhook.organizationId, id);
    return delivery;
  });
}

/** Newest first. */
export async function listDeliveries(db: Database, { id }: Webhook, page: PageRequest) {
  let query = db.selectFrom("webhookDeliveries").selectAll().where("webhookId", "=", id).orderBy("seq", "desc");
  if (page.cursor !== undefined) query = query.where("seq", "<", positionOf(page));
  return pageOf(await query.limit(page.limit + 1).execute(), page);
}

export async function pruneDeliveries({ db, settings }: Parts): Promise<void> {
  const before = Date.now() - settings.HANGAR_EVENT_RETENTION_DAYS * DAY_MS;
  await db.deleteFrom("webhookDeliveries").where("queuedAt", "<", before).where("status", "!=", "pending").execute();
}
