import { z } from "zod";
import type { App } from "../../app.ts";
import { label, optional, pageQuery } from "../../rest/schemas.ts";
import type { Services } from "../../services.ts";
import type { Channels } from "../channels.ts";
import { listHistory } from "../history.ts";
import { webhookUrlOf } from "../instances/live.ts";
import { findInstance, getInstance, listInstances } from "../instances/store.ts";
import { hurryDeliveries } from "../outbox/deliveries.ts";
import { adapterSchema } from "../registry.ts";
import { instanceView } from "./views.ts";

const tags = ["Channels"];
const [reading, writing] = [{ access: "catalog:read" }, { access: "catalog:write" }] as const;
const ALL = "/api/agent/channel-instances";
const ONE = `${ALL}/:instanceId`;

export const instanceId = z.coerce.number("expected an instance's id").int();
const params = z.object({ instanceId });
const changes = z.object({
  channelName: optional(label),
  downStreamResourceId: z
    .union([z.string().trim().max(400), z.int()])
    .nullish()
    .transform((target) => (target === undefined ? undefined : String(target ?? "") || null))
    .describe("agent::42_0, app::42, workflow::55, function::101, or an app's or agent's id alone."),
  config: z.record(z.string(), z.unknown()),
});
const creation = changes.extend({ channelId: adapterSchema, channelName: label, id: optional(instanceId) });

export function instanceRoutes(
  app: App,
  services: Pick<Services, "db" | "vault" | "jobs" | "publicUrl" | "channels">,
): void {
  const { channels } = services;

  const savedView = ({ id, adapter, created, warning, platformError }: Awaited<ReturnType<Channels["create"]>>) => ({
    success: true,
    message: created ? "Channel instance created." : "Channel instance updated successfully.",
    instanceId: id,
    microserviceConnected: false,
    operation: created ? "created" : "updated",
    ...(adapter.id === "telegram" && { webhookRegistered: !platformError, webhookError: platformError ?? null }),
    webhookUrl: adapter.receive ? webhookUrlOf(services, { id, type: adapter.id }) : null,
    warning: [platformError, warning].filter(Boolean).join(" ") || undefined,
  });

  app.get(
    ALL,
    {
      config: reading,
      schema: {
        tags,
        summary: "List your channels, or all of the organization's",
        querystring: z.object({ all: z.stringbool().default(false) }),
      },
    },
    async ({ caller, query }) =>
      (await listInstances(services, caller.organizationId))
        .filter(({ userId }) => query.all || userId === caller.userId)
        .map((instance) => instanceView(services, instance)),
  );

  app.get(ONE, { config: reading, schema: { tags, summary: "Read a channel", params } }, async ({ caller, params }) =>
    instanceView(services, await getInstance(services, caller.organizationId, params.instanceId)),
  );

  for (const url of [ALL, "/api/agent/channels"]) {
    const schema = {
      tags,
      summary: "Create a channel, or update the one with this id",
      body: creation,
      deprecated: url !== ALL,
    };
    app.post(url, { config: writing, schema }, async ({ caller, body }, reply) => {
      const { channelId: adapter, channelName: name, downStreamResourceId: target, config } = body;
      const earlier = body.id && (await findInstance(services, caller.organizationId, body.id));
      if (earlier) return savedView(await channels.update(caller, earlier.id, { adapter, name, target, config }));
      const saved = await channels.create(caller, { adapter, name, target: target ?? null, config });
      return reply.status(201).send(savedView(saved));
    });
  }

  app.put(
    ONE,
    { config: writing, schema: { tags, summary: "Update a channel", params, body: changes } },
    async ({ caller, params, body }) => {
      const { channelName: name, downStreamResourceId: target, config } = body;
      return savedView(await channels.update(caller, params.instanceId, { name, target, config }));
    },
  );

  for (const url of [ONE, "/api/agent/channels/instance/:instanceId"]) {
    const schema = { tags, summary: "Delete a channel", params, deprecated: url !== ONE };
    app.delete(url, { config: writing, schema }, async ({ caller, params }) => {
      await channels.delete(caller, params.instanceId);
      return {
        success: true,
        message: "Channel instance deleted successfully.",
        instanceId: String(params.instanceId),
      };
    });
  }

  app.post(
    `${ONE}/request-pairing`,
    { config: writing, schema: { tags, summary: "Get a new WhatsApp pairing code", params } },
    async ({ caller, params }) => {
      const code = await channels.requestPairing(await getInstance(services, caller.organizationId, params.instanceId));
      const message = code
        ? `Your pairing code is: ${code}. In WhatsApp, enter it under Linked devices, Link with phone number.`
        : "WhatsApp gave no code in time. Try again.";
      return { success: Boolean(code), pairingCode: code ?? null, message };
    },
  );

  app.get(
    `${ONE}/messages`,
    {
      config: { access: "agents:read" },
      schema: { tags, summary: "List a channel's messages and deliveries", params, querystring: pageQuery },
    },
    async ({ caller, params, query }) =>
      listHistory(services.db, await getInstance(services, caller.organizationId, params.instanceId), query),
  );

  app.post(
    `${ONE}/deliveries/:deliveryId/retry`,
    {
      config: writing,
      schema: { tags, summary: "Send a failed delivery again", params: params.extend({ deliveryId: z.string() }) },
    },
    async ({ caller, params }) => {
      await hurryDeliveries(
        services,
        await getInstance(services, caller.organizationId, params.instanceId),
        params.deliveryId,
      );
      return { success: true };
    },
  );
}
