import { z } from "zod";
import type { App } from "../../../app.ts";
import { id, instant, iso, limit, optional, time } from "../../../rest/schemas.ts";
import type { Services } from "../../../services.ts";
import { getAppBy } from "../../apps.ts";
import { listSessions, type Session } from "../../sessions.ts";
import { appParams, reference } from "../schemas.ts";
import { tags } from "./environments.ts";

export type SessionRowView = z.infer<typeof rowSchema>;

const filterSchema = z.object({
  env_name: optional(z.string().max(200)),
  start_time: optional(instant),
  end_time: optional(instant),
  user_reference_id: optional(reference),
  session_reference_id: optional(reference),
});

const rowSchema = z.object({
  session_id: id,
  session_reference_id: z.string(),
  user_reference_id: z.string(),
  env_name: z.string(),
  start_time: time,
  end_time: time.nullable(),
  last_activity_at: time,
  source: z.string(),
});

const viewOf = (session: Session): SessionRowView => ({
  session_id: session.id,
  session_reference_id: session.reference,
  user_reference_id: session.user,
  env_name: session.environment,
  start_time: iso(session.createdAt),
  end_time: session.endedAt === null ? null : iso(session.endedAt),
  last_activity_at: iso(session.activeAt),
  source: session.source,
});

export function sessionListRoutes(app: App, { db }: Pick<Services, "db">): void {
  app.post(
    "/apps/:appId/sessions/list",
    {
      config: { access: "agents:read", permissions: ["SESSIONS_LIST"] },
      schema: {
        tags,
        summary: "List an app's sessions",
        description: "Newest first. The times bound when a session began.",
        params: appParams,
        querystring: z.object({ offset: z.coerce.number().int().min(0).default(0), limit: limit.default(20) }),
        body: filterSchema.nullish(),
        response: { 200: z.object({ sessions: z.array(rowSchema), total_count: z.int() }) },
      },
    },
    async ({ caller, params, query, body }) => {
      const filter = {
        environment: body?.env_name,
        user: body?.user_reference_id,
        reference: body?.session_reference_id,
        from: body?.start_time,
        to: body?.end_time,
      };
      const found = await getAppBy(db, caller.organizationId, params.appId);
      const { sessions, total } = await listSessions(db, found, filter, query);
      return { sessions: sessions.map(viewOf), total_count: total };
    },
  );
}
