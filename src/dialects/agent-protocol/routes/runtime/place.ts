import { z } from "zod";
import type { Caller } from "../../../../accounts/access.ts";
import type { Database } from "../../../../platform/database.ts";
import { getAppBy } from "../../apps.ts";
import { getEnvironment } from "../../environments.ts";
import { appParams } from "../schemas.ts";

export const tags = ["Agent Protocol"];
export const params = appParams.extend({
  envName: z.string().min(1).max(200).describe("draft, or one that you pinned."),
});

/** The app and environment that a request's path names. */
export const environmentOf = async (db: Database, request: { caller: Caller; params: z.infer<typeof params> }) =>
  getEnvironment(db, await getAppBy(db, request.caller.organizationId, request.params.appId), request.params.envName);
