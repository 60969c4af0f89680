import type { Apps } from "../../catalog/apps/apps.ts";
import { isAgentId } from "../../catalog/apps/recipients.ts";
import { HangarError, notFound } from "../../platform/errors.ts";

/** What is published: an agent, or one persona of an app. */
export type Target = Awaited<ReturnType<Apps["describe"]>> & { organizationId: number };

/** The columns that tie a row to its target, and delete it with its target. */
export interface Bound {
  organizationId: number;
  target: string;
  agentId: string | null;
  appId: number | null;
}

/** By id, or by an app's slug or name. It starts nothing. */
export async function getTarget({ apps }: { apps: Apps }, organizationId: number, reference: string): Promise<Target> {
  const described = await apps.describe(organizationId, reference).catch((error) => {
    throw error instanceof HangarError && error.status === 404 ? notFound("agent", reference) : error;
  });
  return { ...described, organizationId };
}

export const boundTo = ({ organizationId, id }: Target): Bound => ({
  organizationId,
  target: id,
  agentId: isAgentId(id) ? id : null,
  appId: isAgentId(id) ? null : Number.parseInt(id, 10),
});
