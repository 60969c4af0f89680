import { z } from "zod";
import type { App } from "../../app.ts";
import type { Services } from "../../services.ts";
import { listInstances } from "../instances/store.ts";
import { ADAPTERS, getAdapter } from "../registry.ts";
import { definitionView, healthOf } from "./views.ts";

const tags = ["Channels"];
const config = { access: "catalog:read" } as const;

export function definitionRoutes(app: App, services: Pick<Services, "db" | "vault">): void {
  app.get("/api/agent/channels", { config, schema: { tags, summary: "List the types of channel" } }, async () =>
    ADAPTERS.map(definitionView),
  );

  app.get(
    "/api/agent/channels/:type",
    { config, schema: { tags, summary: "Read a type of channel", params: z.object({ type: z.string() }) } },
    async ({ params }) => definitionView(getAdapter(params.type)),
  );

  app.get(
    "/api/agent/channels/status",
    { config, schema: { tags, summary: "Read the health of the organization's channels" } },
    async ({ caller }) => {
      const instances = await listInstances(services, caller.organizationId);
      const entries = instances.map((one) => [
        one.id,
        { channelId: one.type, channelName: one.name, ...healthOf(one) },
      ]);
      return { success: true, connectedChannels: Object.fromEntries(entries), timestamp: new Date().toISOString() };
    },
  );
}
