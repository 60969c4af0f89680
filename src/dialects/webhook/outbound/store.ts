import { randomBytes } from "node:crypto";
import type { Generated, Selectable } from "kysely";
import type { Actor } from "../../../accounts/access.ts";
import { audit } from "../../../accounts/audit.ts";
import { type AddressPolicy, allowedAddresses } from "../../../platform/addresses.ts";
import type { Database, Tables } from "../../../platform/database.ts";
import { conflict, invalid, notFound } from "../../../platform/errors.ts";
import { newId } from "../../../platform/ids.ts";
import type { Platform } from "../../../platform/platform.ts";
import type { Vault } from "../../../platform/vault.ts";
import { type Bound, boundTo, type Target } from "../../publishing/targets.ts";

export const EVENTS = [
  "message_sent",
  "tool_call_completed",
  "session_ended",
  "error",
  "permission_requested",
  "question_asked",
] as const;
export type WebhookEvent = (typeof EVENTS)[number];

declare module "../../../platform/database.ts" {
  interface Tables {
    /** `sealed` has the URL as well as the secret, since a URL is often a credential. */
    webhooks: Bound & { seq: Generated<number>; id: string; events: string; sealed: Buffer; createdAt: number };
  }
}

export interface Webhook {
  id: string;
  organizationId: number;
  /** Null for one that only verifies inbound calls. */
  url: string | null;
  events: WebhookEvent[];
  secret: string;
  createdAt: number;
}

export interface NewWebhook {
  url?: string | undefined;
  events?: WebhookEvent[] | undefined;
  secret?: string | undefined;
}

type Stores = Pick<Platform, "db" | "vault">;

const MAX_WEBHOOKS = 20;

const webhooksOf = (db: Database, { organizationId, id }: Target) =>
  db.selectFrom("webhooks").selectAll().where("organizationId", "=", organizationId).where("target", "=", id);

async function unseal(vault: Vault, row: Selectable<Tables["webhooks"]>): Promise<Webhook> {
  const { id, organizationId, events, sealed, createdAt } = row;
  const { url, secret } = JSON.parse((await vault.organizationKey(organizationId)).open(["webhook", id], sealed));
  return { id, organizationId, url, events: JSON.parse(events), secret, createdAt };
}

export async function findWebhook({ db, vault }: Stores, organizationId: number, id: string) {
  const webhooks = db.selectFrom("webhooks").selectAll();
  const row = await webhooks.where((webhook) => webhook.and({ organizationId, id })).executeTakeFirst();
  return row && unseal(vault, row);
}

export async function getWebhook({ db, vault }: Stores, target: Target, id: string): Promise<Webhook> {
  const row = webhooksOf(db, target).where("id", "=", id);
  return unseal(vault, await row.executeTakeFirstOrThrow(() => notFound("webhook", id)));
}

export async function listWebhooks({ db, vault }: Stores, target: Target): Promise<Webhook[]> {
  const rows = await webhooksOf(db, target).orderBy("seq").execute();
  return Promise.all(rows.map((row) => unseal(vault, row)));
}

/** Says now what every delivery would run into. A name that does not resolve yet may do so later. */
async function requireReachable(addresses: AddressPolicy, { hostname, port, protocol }: URL): Promise<void> {
  await allowedAddresses(addresses, hostname, Number(port) || (protocol === "https:" ? 443 : 80)).catch((error) => {
    if (error.code === "address_refused") throw invalid(error.code, `url: ${error.message}`);
  });
}

export async function createWebhook(
  { db, vault, addresses }: Pick<Platform, "db" | "vault" | "addresses">,
  actor: Actor,
  target: Target,
  wanted: NewWebhook,
): Promise<Webhook> {
  const { url = null, secret = `whsec_${randomBytes(32).toString("base64")}` } = wanted;
  if (!url && wanted.events)
    throw invalid("invalid_request", "url: a webhook with events needs somewhere to send them.");
  if (url) await requireReachable(addresses, new URL(url));
  const events = url ? [...new Set(wanted.events ?? EVENTS)] : [];
  const [id, createdAt] = [newId("whk"), Date.now()];
  const key = await vault.organizationKey(target.organizationId);
  const sealed = key.seal(["webhook", id], JSON.stringify({ url, secret }));

  await db.transaction().execute(async (tx) => {
    if ((await webhooksOf(tx, target).execute()).length >= MAX_WEBHOOKS)
      throw conflict("too_many_webhooks", `An agent may have ${MAX_WEBHOOKS} webhooks. Delete some first.`);
    await tx
      .insertInto("webhooks")
      .values({ ...boundTo(target), id, events: JSON.stringify(events), sealed, createdAt })
      .execute();
    await audit(tx, actor, "webhook.created", id, { agentId: target.id, host: url && new URL(url).host, events });
  });
  return { id, organizationId: target.organizationId, url, events, secret, createdAt };
}

/** Its deliveries go too, sent or not. */
export function deleteWebhook(db: Database, actor: Actor, { id }: Webhook): Promise<void> {
  return db.transaction().execute(async (tx) => {
    await tx.deleteFrom("webhooks").where("organizationId", "=", actor.organizationId).where("id", "=", id).execute();
    await audit(tx, actor, "webhook.deleted", id);
  });
}
