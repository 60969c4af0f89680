import { iso } from "../../rest/schemas.ts";
import type { Services } from "../../services.ts";
import type { Adapter } from "../adapter.ts";
import { fieldsOf, maskValues } from "../config.ts";
import type { listHistory } from "../history.ts";
import type { listIdentities } from "../identities/store.ts";
import { webhookUrlOf } from "../instances/live.ts";
import type { Instance } from "../instances/store.ts";

export type DefinitionView = ReturnType<typeof definitionView>;
export type InstanceView = ReturnType<typeof instanceView>;
export type MessageView = Awaited<ReturnType<typeof listHistory>>["messages"][number];
export type IdentityView = Awaited<ReturnType<typeof listIdentities>>[number];

export const definitionView = (adapter: Adapter) => ({
  id: adapter.id,
  name: adapter.name,
  description: adapter.description,
  configDefinition: JSON.stringify(fieldsOf(adapter)),
  type: adapter.id,
  setupInstructions: { ...adapter.setup, ...(adapter.receive && { webhookPath: "webhook" }) },
});

export function healthOf({ faults }: Instance) {
  const errors = [...new Set(Object.values(faults))];
  return { healthy: errors.length === 0, error: errors.join(" ") || null };
}

export function instanceView(services: Pick<Services, "publicUrl">, instance: Instance) {
  const { id, adapter, dueAt } = instance;
  return {
    id,
    channelId: adapter.id,
    channelName: instance.name,
    downStreamResourceId: instance.target,
    config: { ...maskValues(adapter, instance.values), ...instance.shown },
    userId: String(instance.userId),
    status: "active",
    channelType: adapter.name,
    channelTypeName: adapter.id,
    webhookUrl: adapter.receive ? webhookUrlOf(services, instance) : null,
    health: healthOf(instance),
    canPair: Boolean(adapter.requestPairing),
    warning: adapter.warning?.(instance.config) ?? null,
    nextRunAt: dueAt === null ? null : iso(dueAt),
    createdAt: iso(instance.createdAt),
  };
}
