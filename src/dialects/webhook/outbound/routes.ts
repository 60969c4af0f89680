import { z } from "zod";
import type { Caller } from "../../../accounts/access.ts";
import type { Delivery } from "../../../platform/outbox/outbox.ts";
import type { App } from "../../app.ts";
import { tags } from "../../publishing/schemas.ts";
import { getTarget } from "../../publishing/targets.ts";
import { agentParams, id, iso, optional, pageQuery } from "../../rest/schemas.ts";
import type { Services } from "../../services.ts";
import { isUsableSecret } from "./signatures.ts";
import { createWebhook, deleteWebhook, EVENTS, getWebhook, listWebhooks, type Webhook } from "./store.ts";

export type WebhookView = ReturnType<typeof webhookView>;
export type DeliveryView = ReturnType<typeof deliveryView>;

const ALL = "/api/v1/agents/:agentId/webhooks";
const ONE = `${ALL}/:webhookId`;
const params = agentParams.extend({ webhookId: id });

const newWebhook = z.strictObject({
  url: optional(z.url({ protocol: /^https?$/, error: "expected an http:// or https:// URL" }).max(2000)).describe(
    "Without it, the webhook only verifies inbound calls.",
  ),
  events: optional(z.array(z.enum(EVENTS)).min(1).max(20)).describe("Without it, all."),
  secret: optional(
    z
      .string()
      .regex(/^[ -~]{1,200}$/, "expected 1 to 200 ASCII characters")
      .refine(isUsableSecret, "expected base64 after whsec_"),
  ).describe("Without it, one is made and returned once."),
});

const webhookView = ({ id, url, events, createdAt }: Webhook) => ({
  id,
  url: url && Object.assign(new URL(url), { username: "", password: "" }).href,
  events,
  createdAt: iso(createdAt),
});

const deliveryView = (delivery: Delivery) => ({
  id: delivery.id,
  event: delivery.event,
  status: delivery.status,
  attempts: delivery.attempts,
  responseStatus: delivery.responseStatus,
  error: delivery.error,
  payload: JSON.parse(String(delivery.body)) as unknown,
  createdAt: iso(delivery.createdAt),
  nextAttemptAt: delivery.nextAttemptAt ? iso(delivery.nextAttemptAt) : null,
});

export function webhookRoutes(
  app: App,
  services: Pick<Services, "db" | "vault" | "addresses" | "apps" | "publishing">,
): void {
  const { db } = services;
  const { deliveries } = services.publishing;
  const [reading, writing] = [
    { access: "agents:read", callsApps: true },
    { access: "agents:write", callsApps: true },
  ] as const;
  const targetOf = ({ caller, params }: { caller: Caller; params: { agentId: string } }) =>
    getTarget(services, caller.organizationId, params.agentId);
  const webhookOf = async (request: { caller: Caller; params: z.infer<typeof params> }) =>
    getWebhook(services, await targetOf(request), request.params.webhookId);

  app.get(
    ALL,
    { config: reading, schema: { tags, summary: "List webhooks", params: agentParams } },
    async (request) => ({
      webhooks: (await listWebhooks(services, await targetOf(request))).map(webhookView),
    }),
  );

  app.post(
    ALL,
    { config: writing, schema: { tags, summary: "Create a webhook", params: agentParams, body: newWebhook } },
    async (request) => {
      const webhook = await createWebhook(services, request.caller, await targetOf(request), request.body);
      return { ...webhookView(webhook), ...(request.body.secret === undefined && { secret: webhook.secret }) };
    },
  );

  app.delete(ONE, { config: writing, schema: { tags, summary: "Delete a webhook", params } }, async (request) => {
    await deleteWebhook(db, request.caller, await webhookOf(request));
    return { success: true };
  });

  app.get(
    `${ONE}/deliveries`,
    { config: reading, schema: { tags, summary: "List a webhook's deliveries", params, querystring: pageQuery } },
    async (request) => {
      const { items, nextCursor } = await deliveries.list((await webhookOf(request)).id, request.query);
      return { deliveries: items.map(deliveryView), nextCursor };
    },
  );

  app.post(
    `${ONE}/deliveries/:deliveryId/replay`,
    { config: writing, schema: { tags, summary: "Send a delivery again", params: params.extend({ deliveryId: id }) } },
    async (request) => deliveryView(await deliveries.replay((await webhookOf(request)).id, request.params.deliveryId)),
  );
}
