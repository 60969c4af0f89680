import { z } from "zod";
import type { Caller } from "../../../accounts/access.ts";
import { seedFor } from "../../../accounts/idempotency.ts";
import { hiddenPromptOf } from "../../../agents/binding.ts";
import { type Agent, loadAgent } from "../../../agents/store.ts";
import { idFrom } from "../../../platform/ids.ts";
import { archive, fork } from "../../../workspace/copies.ts";
import type { App } from "../../app.ts";
import { sendDownload } from "../../http/files.ts";
import type { Services } from "../../services.ts";
import { newAgentSchema, ownPrompt, resolveAgent } from "../agent-settings.ts";
import { createdSchema, welcome } from "../agents.ts";
import { agentParams, agentSchema, idempotencyHeaders, label, optional } from "../schemas.ts";
import { agentOf, viewAgent } from "../views.ts";

const tags = ["Workspace"];

const forkSchema = z.strictObject({
  ...newAgentSchema.shape,
  name: optional(label),
  sessions: z.boolean().optional().describe("False leaves the sessions out."),
});
/** These three need an agent that runs. */
const snapshotSchema = forkSchema.omit({ initialPrompt: true, repository: true, setup: true });

type CopyRequest = Partial<Omit<z.infer<typeof forkSchema>, "initialPrompt">>;

export function copyRoutes(app: App, services: Services): void {
  /** Repeating it with the same id returns that agent. */
  async function copy(caller: Caller, source: Agent, id: string, request: CopyRequest, stopped: boolean) {
    const existing = await loadAgent(services.db, id);
    if (existing) return existing;
    const { sessions = true, ...settings } = request;
    const hiddenPrompt = ownPrompt(source.options, await hiddenPromptOf(services, source));
    const agent = await resolveAgent(services, caller, id, settings, { ...source, hiddenPrompt });
    return fork(services, caller, source, { agent, stopped, sessions, runsSetup: settings.setup !== undefined });
  }

  const config = { access: "agents:write" } as const;
  const common = { tags, params: agentParams, headers: idempotencyHeaders };

  app.post(
    "/agents/:agentId/fork",
    {
      config,
      schema: {
        ...common,
        summary: "Start a new agent from this one's files and sessions",
        description: "It takes what create takes. What is left out is as this agent has it.",
        body: forkSchema.nullish(),
        response: { 200: createdSchema },
      },
    },
    async (request) => {
      const { caller, headers, body } = request;
      const source = await agentOf(services, request);
      const seed = await seedFor(services, caller.organizationId, headers["idempotency-key"], [
        "fork",
        source.id,
        body,
      ]);
      const { initialPrompt, ...settings } = { ...body };
      const agent = await copy(caller, source, idFrom("agt", seed), settings, false);
      return welcome(services, caller, agent, { text: initialPrompt, runId: idFrom("run", seed) });
    },
  );

  app.post(
    "/agents/:agentId/snapshot",
    {
      config,
      schema: {
        ...common,
        summary: "Keep this agent's files and sessions as a stopped agent, to fork later",
        body: snapshotSchema.nullish(),
        response: { 200: agentSchema },
      },
    },
    async (request) => {
      const { caller, headers, body } = request;
      const source = await agentOf(services, request);
      const asked = ["snapshot", source.id, body];
      const seed = await seedFor(services, caller.organizationId, headers["idempotency-key"], asked);
      return viewAgent(services, caller, await copy(caller, source, idFrom("agt", seed), body ?? {}, true));
    },
  );

  app.get(
    "/agents/:agentId/archive",
    {
      config: { access: "agents:read" },
      exposeHeadRoute: false,
      schema: {
        tags,
        summary: "Download the workspace as a .tar.gz",
        produces: ["application/gzip"],
        params: agentParams,
      },
    },
    async (request, reply) => {
      const agent = await agentOf(services, request);
      return sendDownload(reply, `${agent.id}.tar.gz`, await archive(services, agent), "application/gzip");
    },
  );
}
