import { z } from "zod";
import { requireRunningOrParked } from "../../agents/lifecycle.ts";
import { type Spending, totalUsage, usageBy } from "../../runs/usage.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { agentParams, id, instant } from "./schemas.ts";
import { agentOf } from "./views.ts";

const tags = ["Usage"];

const spending = z.object({
  cost: z.number().nullable().describe("US dollars; null for a model with no price."),
  tokens: z.object({
    input: z.number(),
    output: z.number(),
    reasoning: z.number(),
    cache: z.object({ read: z.number(), write: z.number() }),
  }),
});

const keyedAs = <Name extends string>(name: Name, rows: (Spending & { key: string })[]) =>
  rows.map(({ key, ...rest }) => ({ ...rest, [name]: key }) as Spending & Record<Name, string>);

export function usageRoutes(app: App, services: Pick<Services, "db">): void {
  const { db } = services;

  app.get(
    "/agents/:agentId/usage",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "Read a running agent's usage",
        params: agentParams,
        response: { 200: spending.extend({ agentId: id, sessions: z.array(spending.extend({ sessionId: id })) }) },
      },
    },
    async (request) => {
      const { id: agentId, organizationId } = requireRunningOrParked(await agentOf(services, request));
      const sessions = keyedAs("sessionId", await usageBy(db, organizationId, "session", { agentId }));
      return { agentId, ...(await totalUsage(db, organizationId, { agentId })), sessions };
    },
  );

  app.get(
    "/usage",
    {
      config: { access: "usage:read" },
      schema: {
        tags,
        summary: "Read the organization's usage",
        description: "Covers stopped and deleted agents. `from` is included and `to` is not. Days are in UTC.",
        querystring: z.object({ agentId: id.optional(), from: instant.optional(), to: instant.optional() }),
        response: {
          200: spending.extend({
            agents: z.array(spending.extend({ agentId: id })),
            models: z.array(spending.extend({ model: z.string() })),
            days: z.array(spending.extend({ day: z.iso.date() })),
          }),
        },
      },
    },
    async ({ caller: { organizationId }, query }) => ({
      ...(await totalUsage(db, organizationId, query)),
      agents: keyedAs("agentId", await usageBy(db, organizationId, "agent", query)),
      models: keyedAs("model", await usageBy(db, organizationId, "model", query)),
      days: keyedAs("day", await usageBy(db, organizationId, "day", query)),
    }),
  );
}
