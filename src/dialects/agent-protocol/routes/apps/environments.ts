import { z } from "zod";
import type { App } from "../../../app.ts";
import { iso, time } from "../../../rest/schemas.ts";
import type { Services } from "../../../services.ts";
import { getAppBy } from "../../apps.ts";
import { deleteEnvironment, type listEnvironments, pinEnvironment } from "../../environments.ts";
import { appParams, plainName } from "../schemas.ts";

export const tags = ["Agent Protocol: apps"];
export const succeeded = z.object({ success: z.literal(true) });

const params = appParams.extend({ name: plainName });
const version = z.union(
  [
    z.int(),
    z
      .string()
      .regex(/^\d{1,9}$/)
      .transform(Number),
  ],
  "expected a version's number",
);

export const environmentSchema = z.object({
  name: z.string(),
  version: z.int(),
  previousVersion: z.int().nullable().describe("Pin this one to roll back."),
  updatedAt: time,
});

export const viewOfEnvironment = (one: Awaited<ReturnType<typeof listEnvironments>>[number]) => ({
  ...one,
  updatedAt: iso(one.updatedAt),
});

export function environmentRoutes(app: App, { db }: Pick<Services, "db">): void {
  app.put(
    "/apps/:appId/environments/:name",
    {
      config: { access: "catalog:write" },
      schema: {
        tags,
        summary: "Pin an environment to a version",
        description: "New sessions get that version. Those that have begun keep theirs.",
        params,
        body: z.object({ version: version.pipe(z.int().min(1)) }),
        response: { 200: environmentSchema },
      },
    },
    async ({ caller, params, body }) => {
      const found = await getAppBy(db, caller.organizationId, params.appId);
      return viewOfEnvironment(await pinEnvironment(db, caller, found, params.name, body.version));
    },
  );

  app.delete(
    "/apps/:appId/environments/:name",
    {
      config: { access: "catalog:write" },
      schema: {
        tags,
        summary: "Delete an environment",
        description: "Its sessions cannot be reached until it is made again.",
        params,
        response: { 200: succeeded },
      },
    },
    async ({ caller, params }) => {
      await deleteEnvironment(db, caller, await getAppBy(db, caller.organizationId, params.appId), params.name);
      return { success: true as const };
    },
  );
}
