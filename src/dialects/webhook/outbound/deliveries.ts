import type { Database } from "../../../platform/database.ts";
import type { Outbox } from "../../../platform/outbox/outbox.ts";
import type { Vault } from "../../../platform/vault.ts";
import { signatureHeaders } from "./signatures.ts";
import { findWebhook } from "./store.ts";

/** The deliveries of outbound webhooks. Each attempt is signed anew. */
export function createWebhookDeliveries({ db, vault, outbox }: { db: Database; vault: Vault; outbox: Outbox }) {
  return outbox.define("webhook", {
    async postFor({ id, organizationId, subject, body }) {
      const webhook = await findWebhook({ db, vault }, organizationId, subject);
      if (!webhook?.url || body === null) return undefined;
      return { url: webhook.url, headers: signatureHeaders(webhook.secret, id, body), body };
    },
  });
}
