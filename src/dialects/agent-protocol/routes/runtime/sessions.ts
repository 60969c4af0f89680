import { z } from "zod";
import { values } from "../../../../catalog/tools/schema.ts";
import { nameOf } from "../../../../runs/end-users.ts";
import type { App } from "../../../app.ts";
import { iso, time } from "../../../rest/schemas.ts";
import type { Services } from "../../../services.ts";
import { MAX_ACTIVE_FILES } from "../../attachments.ts";
import { getSession } from "../../resolution.ts";
import { type Session, userOfApp } from "../../sessions.ts";
import { EXTENSIONS, MAX_FILE_MB, MAX_TOKENS } from "../../uploads.ts";
import { reference } from "../schemas.ts";
import { environmentOf, params, tags } from "./place.ts";
import { events, output, sessionFacts } from "./replies.ts";
import { flatIdentity, sessionIdentity, source } from "./requests.ts";

const UPLOADS = {
  allowedMimeTypes: EXTENSIONS,
  fileUploadConfig: { maxFileCount: MAX_ACTIVE_FILES, maxFileSize: MAX_FILE_MB, maxTokens: MAX_TOKENS, enabled: true },
};

const session = sessionFacts.extend({ createdAt: time, source: z.string(), metadata: values });
const openedSchema = z.object({
  session,
  events,
  output,
  allowedMimeTypes: z.array(z.string()).describe("File extensions, despite the name."),
  fileUploadConfig: z.object({ maxFileCount: z.int(), maxFileSize: z.int(), maxTokens: z.int(), enabled: z.boolean() }),
});

export function sessionRoutes(app: App, { db, protocol, tools }: Pick<Services, "db" | "protocol" | "tools">): void {
  const { replies } = protocol.runs;

  const viewOf = async (found: Session) => ({
    ...(await replies.describe(found)),
    status: await replies.statusOf(found),
    createdAt: iso(found.createdAt),
    source: found.source,
    metadata: JSON.parse(found.metadata),
  });

  app.post(
    "/sessions",
    {
      config: { access: "agents:write", permissions: ["SESSION_CREATION"] },
      schema: {
        tags,
        summary: "Find or begin a session",
        params,
        body: z.object({ sessionIdentity, source }),
        response: { 200: openedSchema },
      },
    },
    async (request) => {
      const { caller, body } = request;
      const environment = await environmentOf(db, request);
      const opened = await protocol.openSession(caller, environment, body.sessionIdentity, body.source);
      return { session: await viewOf(opened), events: await replies.eventsOf(opened), output: [], ...UPLOADS };
    },
  );

  app.get(
    "/sessions",
    {
      config: { access: "agents:read", permissions: ["RUN_API", "SESSION_CREATION", "SESSIONS_LIST"] },
      schema: {
        tags,
        summary: "Read a session",
        params,
        querystring: flatIdentity,
        response: { 200: z.object({ session }) },
      },
    },
    async (request) => ({
      session: await viewOf(await getSession(db, await environmentOf(db, request), request.query)),
    }),
  );

  app.post(
    "/sessions/terminate",
    {
      config: { access: "agents:write", permissions: ["SESSION_TERMINATION"] },
      schema: {
        tags,
        summary: "Terminate a session",
        description: "Its open runs fail, and its reference is free for a new session.",
        params,
        body: z.object({ sessionIdentity }),
        response: { 200: sessionFacts },
      },
    },
    async (request) => {
      const found = await getSession(db, await environmentOf(db, request), request.body.sessionIdentity);
      await protocol.runs.terminate(found);
      return { status: "terminated" as const, ...(await replies.describe(found)) };
    },
  );

  app.delete(
    "/authorizations",
    {
      config: { access: "agents:write", permissions: ["SESSION_TERMINATION"] },
      schema: {
        tags,
        summary: "Forget a user's OAuth grants",
        description: "In all of the app's environments. The user is then asked to consent again.",
        params,
        querystring: z.object({ userReference: reference }),
        response: { 200: z.object({ success: z.literal(true), forgotten: z.int() }) },
      },
    },
    async (request) => {
      const { id: appId, organizationId } = (await environmentOf(db, request)).app;
      const user = nameOf(userOfApp({ appId, user: request.query.userReference }));
      return { success: true as const, forgotten: await tools.oauth.forget({ organizationId, user }) };
    },
  );
}
