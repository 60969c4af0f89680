import { z } from "zod";
import { seedFor } from "../../accounts/idempotency.ts";
import { chooseScope } from "../../accounts/secrets/scopes.ts";
import { optionsSchema } from "../../agents/options.ts";
import { listAgents } from "../../agents/store.ts";
import { agentSpecOf, optionsFor } from "../../catalog/apps/agent-spec.ts";
import { getPersona } from "../../catalog/apps/personas.ts";
import { invalid, unavailable } from "../../platform/errors.ts";
import { idFrom } from "../../platform/ids.ts";
import { asEndUser } from "../../runs/end-users.ts";
import { agentRecipient } from "../../runs/recipient.ts";
import { commandSchema } from "../../workspace/commands.ts";
import { checkRepository, repositorySchema } from "../../workspace/git/repository.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import {
  agentParams,
  agentSchema,
  id,
  idempotencyHeaders,
  label,
  nextCursor,
  optional,
  pageQuery,
  prompt,
  status,
} from "./schemas.ts";
import { agentOf, viewAgent } from "./views.ts";

export const CREATE_WAIT_MS = 60_000;
const START_WAIT_MS = 30_000;

const tags = ["Agents"];

const newAgentSchema = z
  .object({
    name: label,
    initialPrompt: optional(prompt).describe("The first message, in a new session."),
    hiddenPrompt: optional(prompt).describe("Instructions that the model follows and that no message shows."),
    scopeId: optional(id),
    scope: optional(label).describe("A scope's name, in place of scopeId."),
    model: optional(z.string().max(300)),
    app: optional(z.union([id, z.int()])).describe(
      "A persona, such as 42_0, whose prompt, tools and settings it gets.",
    ),
    repository: optional(repositorySchema).describe("Cloned into /workspace before the first message."),
    setup: optional(commandSchema).describe("A bash command that runs once, after the clone."),
  })
  .extend(optionsSchema.shape);

export function agentRoutes(app: App, services: Services): void {
  const { db, agents, runs, models } = services;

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
        response: { 200: agentSchema.extend({ initialRunId: id.nullable().describe("The run of initialPrompt.") }) },
      },
    },
    async ({ caller, headers, body }) => {
      const {
        name,
        initialPrompt,
        hiddenPrompt,
        scope,
        scopeId: requestedScopeId,
        model: requestedModel,
        app: appId,
        ...options
      } = body;
      const persona = appId === undefined ? undefined : await getPersona(db, caller.organizationId, String(appId));
      const spec = persona && (await agentSpecOf(services, persona)).agent;
      const scopeId =
        (await chooseScope(db, caller.organizationId, { scope, scopeId: requestedScopeId })) ?? spec?.scopeId ?? null;
      if (options.repository) await checkRepository(services, caller, scopeId, options.repository);
      const model = await models.choose(caller.organizationId, requestedModel ?? spec?.model);
      const fallback =
        options.fallbackModel === undefined ? [] : [await models.choose(caller.organizationId, options.fallbackModel)];
      const unpriced = [model, ...fallback].find(({ price }) => !price);
      if (options.budgetUsd !== undefined && unpriced) {
        throw invalid(
          "model_has_no_price",
          `budgetUsd cannot be enforced: ${unpriced.id} has no price. Give it one in config/prices.json.`,
        );
      }

      const seed = await seedFor(services, caller.organizationId, headers["idempotency-key"], body);
      const agent = await agents.create(caller, {
        id: idFrom("agt", seed),
        name,
        model: model.id,
        scopeId,
        hiddenPrompt: spec ? `${spec.hiddenPrompt}\n\n${hiddenPrompt ?? ""}` : hiddenPrompt,
        options: { ...options, ...(persona && optionsFor(persona)) },
      });
      const run = initialPrompt?.trim()
        ? await runs.submit({
            to: agentRecipient(agent, { whileStarting: true }),
            actor: caller,
            endUser: asEndUser(caller),
            origin: "api",
            text: initialPrompt,
            runId: idFrom("run", seed),
          })
        : undefined;
      const view = await viewAgent(services, caller, await agents.ready(agent, CREATE_WAIT_MS));
      return { ...view, initialRunId: run?.id ?? null };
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
      schema: { tags, summary: "Read an agent", params: agentParams, response: { 200: agentSchema } },
    },
    async (request) => viewAgent(services, request.caller, await agentOf(services, request)),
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
