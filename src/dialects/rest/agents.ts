import { z } from "zod";
import type { Caller } from "../../accounts/access.ts";
import { seedFor } from "../../accounts/idempotency.ts";
import { type Agent, listAgents } from "../../agents/store.ts";
import { unavailable } from "../../platform/errors.ts";
import { idFrom } from "../../platform/ids.ts";
import { labelFilterSchema } from "../../platform/labels.ts";
import { asEndUser } from "../../runs/end-users.ts";
import { agentRecipient } from "../../runs/recipient.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { agentChangesSchema, blankAgent, newAgentSchema, resolveAgent, resolveUpdate } from "./agent-settings.ts";
import {
  agentParams,
  agentSchema,
  id,
  idempotencyHeaders,
  label,
  nextCursor,
  pageQuery,
  status,
  wholeAgentSchema,
} from "./schemas.ts";
import { agentOf, viewAgent, viewWholeAgent } from "./views.ts";

const CREATE_WAIT_MS = 60_000;
const START_WAIT_MS = 30_000;

const tags = ["Agents"];

export const createdSchema = agentSchema.extend({ initialRunId: id.nullable().describe("The run of initialPrompt.") });

/** Gives a new agent its first message, if there is one, and waits for it to be ready. */
export async function welcome(
  parts: Pick<Services, "db" | "vault" | "publicUrl" | "settings" | "agents" | "runs">,
  caller: Caller,
  agent: Agent,
  first: { text: string | undefined; runId: string },
): Promise<z.infer<typeof createdSchema>> {
  const { text, runId } = first;
  const to = agentRecipient(agent, { whileStarting: true });
  const run = text?.trim()
    ? await parts.runs.submit({ to, actor: caller, endUser: asEndUser(caller), origin: "api", text, runId })
    : undefined;
  const view = await viewAgent(parts, caller, await parts.agents.ready(agent, CREATE_WAIT_MS));
  return { ...view, initialRunId: run?.id ?? null };
}

export function agentRoutes(app: App, services: Services): void {
  const { db, agents } = services;

  app.post(
    "/agents",
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Create an agent",
        description: "Waits up to 60 s for it to be ready. On a crowded host it may still be PROVISIONING after that.",
        headers: idempotencyHeaders,
        body: newAgentSchema,
        response: { 200: createdSchema },
      },
    },
    async ({ caller, headers, body }) => {
      const { initialPrompt, ...request } = body;
      const seed = await seedFor(services, caller.organizationId, headers["idempotency-key"], body);
      const wanted = await resolveAgent(services, caller, idFrom("agt", seed), request, blankAgent(body.name));
      const agent = await agents.create(caller, wanted);
      return welcome(services, caller, agent, { text: initialPrompt, runId: idFrom("run", seed) });
    },
  );

  app.get(
    "/agents",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "List agents, newest first",
        querystring: pageQuery.extend({
          status: z.string().toUpperCase().pipe(status).optional(),
          scopeId: id.optional(),
          name: label.optional().describe("The whole name, in the same case."),
          label: labelFilterSchema.optional(),
        }),
        response: { 200: z.object({ agents: z.array(agentSchema), nextCursor }) },
      },
    },
    async ({ caller, query }) => {
      const page = await listAgents(db, caller.organizationId, query);
      return {
        agents: await Promise.all(page.items.map((agent) => viewAgent(services, caller, agent))),
        nextCursor: page.nextCursor,
      };
    },
  );

  app.get(
    "/agents/:agentId",
    {
      config: { access: "agents:read" },
      schema: { tags, summary: "Read an agent", params: agentParams, response: { 200: wholeAgentSchema } },
    },
    async (request) => viewWholeAgent(services, request.caller, await agentOf(services, request)),
  );

  app.patch(
    "/agents/:agentId",
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Change an agent's settings",
        description:
          "Each field that is given is replaced whole, and null restores its default. Permissions, network and budget hold at once, and the rest from the next run.",
        params: agentParams,
        body: agentChangesSchema,
        response: { 200: wholeAgentSchema },
      },
    },
    async (request) => {
      const { caller, body } = request;
      const agent = await agentOf(services, request);
      const updated = await agents.update(caller, agent.id, await resolveUpdate(services, agent, body));
      return viewWholeAgent(services, caller, updated);
    },
  );

  app.delete(
    "/agents/:agentId",
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Delete an agent, with its files and history",
        params: agentParams,
        response: { 200: z.object({ agentId: id, deleted: z.literal(true) }) },
      },
    },
    async ({ caller, params: { agentId } }) => {
      await agents.delete(caller, agentId);
      return { agentId, deleted: true as const };
    },
  );

  const transition = <Verb extends string>(summary: string, verb: Verb) => ({
    config: { access: "agents:write" as const },
    schema: {
      tags,
      summary,
      params: agentParams,
      response: { 200: z.object({ agentId: id, status, [verb]: z.boolean() }) },
    },
  });

  async function running(organizationId: number, agentId: string) {
    const agent = await agents.ready({ id: agentId, organizationId }, START_WAIT_MS);
    if (agent.status !== "PROVISIONING") return { agentId, status: agent.status };
    await agents.runtime.ping();
    throw unavailable(
      "start_pending",
      "The agent was not ready within 30 s. It is still starting: read it to see when it is RUNNING.",
    );
  }

  app.post("/agents/:agentId/start", transition("Start a stopped agent", "started"), async ({ caller, params }) => {
    const started = await agents.start(caller, params.agentId);
    return { ...(await running(caller.organizationId, params.agentId)), started };
  });

  app.post(
    "/agents/:agentId/stop",
    transition("Stop an agent, keeping its files and history", "stopped"),
    async ({ caller, params }) => {
      const stopped = await agents.stop(caller, params.agentId);
      return { agentId: params.agentId, status: "STOPPED", stopped };
    },
  );

  app.post(
    "/agents/:agentId/restart",
    transition("Restart an agent, also from ERROR", "restarted"),
    async ({ caller, params }) => {
      const restarted = await agents.restart(caller, params.agentId);
      return { ...(await running(caller.organizationId, params.agentId)), restarted };
    },
  );

  app.get(
    "/agents/:agentId/logs",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "Read the end of the sandbox's log",
        params: agentParams,
        querystring: z.object({ lines: z.coerce.number().int().min(1).max(5000).default(200) }),
        response: { 200: z.object({ agentId: id, logs: z.string() }) },
      },
    },
    async (request) => {
      const agent = await agentOf(services, request);
      return { agentId: agent.id, logs: await agents.logs(agent, request.query.lines) };
    },
  );
}
