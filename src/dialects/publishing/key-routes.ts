import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import type { App } from "../app.ts";
import { id, iso, label, optional } from "../rest/schemas.ts";
import type { Services } from "../services.ts";
import type { Guard } from "./guard.ts";
import { createKey, deleteKey, listKeys, rotateKey, SURFACES, surfacesOf } from "./keys.ts";
import { tags } from "./schemas.ts";
import { getTarget } from "./targets.ts";

export type KeyView = ReturnType<typeof viewOf>;

const URL = "/api/mcp/keys";
const agentId = z.union([id, z.int().transform(String)], "expected an agent's id or an app's");
const named = z.object({ agentId, serverId: id });
const newKey = z.object({
  agentId,
  name: label,
  description: optional(z.string().max(1000)),
  rateLimitPerMinute: optional(z.int().min(1).max(1_000_000)),
  surfaces: optional(z.array(z.enum(SURFACES)).min(1).max(20)).describe("Without it, all."),
  allowShell: optional(z.boolean()).describe("Lets a widget's visitors reach an agent that has a shell."),
});

const viewOf = (key: Awaited<ReturnType<typeof listKeys>>[number], usualLimit: number) => ({
  serverId: key.id,
  name: key.name,
  description: key.description,
  apiKeyPrefix: key.prefix,
  surfaces: surfacesOf(key),
  allowShell: key.allowShell === 1,
  rateLimitPerMinute: key.rateLimitPerMinute ?? usualLimit,
  createdAt: iso(key.createdAt),
  lastUsedAt: key.lastUsedAt ? iso(key.lastUsedAt) : null,
  rotations: key.rotations.map(({ prefix, rotatedTo, rotatedAt }) => ({
    apiKeyPrefix: prefix,
    rotatedTo,
    rotatedAt: iso(rotatedAt),
  })),
});

export function keyRoutes(app: App, services: Pick<Services, "db" | "settings" | "apps">, guard: Guard): void {
  const { db, settings } = services;
  const changing = {
    config: { access: "agents:write" },
    onRequest: async ({ caller }: FastifyRequest, reply: FastifyReply) =>
      guard.count(reply, "KEY_CHANGES", caller.organizationId),
  } as const;

  app.get(
    URL,
    {
      config: { access: "agents:read" },
      schema: { tags, summary: "List an agent's keys", querystring: z.object({ agentId }) },
    },
    async ({ caller, query }) => {
      const keys = await listKeys(db, await getTarget(services, caller.organizationId, query.agentId));
      return { keys: keys.map((key) => viewOf(key, settings.HANGAR_RATE_LIMIT_KEY)) };
    },
  );

  app.post(URL, { ...changing, schema: { tags, summary: "Create a key", body: newKey } }, async ({ caller, body }) =>
    createKey(db, caller, await getTarget(services, caller.organizationId, body.agentId), body),
  );

  app.put(URL, { ...changing, schema: { tags, summary: "Rotate a key", body: named } }, async ({ caller, body }) =>
    rotateKey(db, caller, await getTarget(services, caller.organizationId, body.agentId), body.serverId),
  );

  app.delete(
    URL,
    { ...changing, schema: { tags, summary: "Delete a key", querystring: named } },
    async ({ caller, query }) => {
      await deleteKey(db, caller, await getTarget(services, caller.organizationId, query.agentId), query.serverId);
      return { success: true };
    },
  );
}
