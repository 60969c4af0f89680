import { z } from "zod";
import { diffSchema } from "../../../workspace/git/diff.ts";
import { branchSchema } from "../../../workspace/git/repository.ts";
import type { App } from "../../app.ts";
import type { Services } from "../../services.ts";
import { agentParams, optional } from "../schemas.ts";
import { agentOf } from "../views.ts";

const tags = ["Workspace"];
const config = { access: "agents:write" } as const;

const text = (max: number) =>
  z
    .string()
    .trim()
    .min(1)
    .max(max)
    .refine((value) => !value.includes("\0"), "expected no NUL");

const pushSchema = z.strictObject({
  branch: branchSchema,
  force: z.boolean().default(false).describe("Replaces what the branch holds."),
});
const pushedSchema = z.object({ branch: z.string(), commit: z.string() });

export function gitRoutes(app: App, services: Services): void {
  const { git } = services.workspace;

  app.get(
    "/agents/:agentId/diff",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "Read what has changed in the repository",
        params: agentParams,
        querystring: z.object({
          against: z.enum(["base", "head"]).default("base").describe("`head` leaves out what is committed."),
        }),
        response: { 200: diffSchema },
      },
    },
    async (request) => git.diff(await agentOf(services, request), request.query.against),
  );

  app.post(
    "/agents/:agentId/commit",
    {
      config,
      schema: {
        tags,
        summary: "Commit every change",
        params: agentParams,
        body: z.strictObject({
          message: text(100_000),
          author: optional(z.object({ name: text(200), email: text(320) })),
        }),
        response: { 200: z.object({ commit: z.string().nullable().describe("Null if nothing had changed.") }) },
      },
    },
    async (request) => ({ commit: await git.commit(await agentOf(services, request), request.body) }),
  );

  app.post(
    "/agents/:agentId/push",
    {
      config,
      schema: {
        tags,
        summary: "Push what is committed to a branch",
        params: agentParams,
        body: pushSchema,
        response: { 200: pushedSchema },
      },
    },
    async (request) => git.push(request.caller, await agentOf(services, request), request.body),
  );

  app.post(
    "/agents/:agentId/pull-requests",
    {
      config,
      schema: {
        tags,
        summary: "Push to a branch, and open a pull request on GitHub or GitLab",
        params: agentParams,
        body: pushSchema.extend({
          title: text(240),
          body: optional(z.string().max(65_536)),
          base: optional(branchSchema).describe("Without it, the branch that was cloned, or the default one."),
          draft: z.boolean().default(false),
        }),
        response: {
          200: pushedSchema.extend({
            base: z.string(),
            number: z.int(),
            url: z.string(),
            created: z.boolean().describe("False if one was open for the branch already."),
          }),
        },
      },
    },
    async (request) => git.openPullRequest(request.caller, await agentOf(services, request), request.body),
  );
}
