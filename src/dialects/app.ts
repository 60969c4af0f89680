import cookie from "@fastify/cookie";
import multipart from "@fastify/multipart";
import websocket from "@fastify/websocket";
import Fastify, {
  type FastifyBaseLogger,
  type FastifyInstance,
  LogController,
  type RawReplyDefaultExpression,
  type RawRequestDefaultExpression,
  type RawServerDefault,
} from "fastify";
import { serializerCompiler, validatorCompiler, type ZodTypeProvider } from "fastify-type-provider-zod";
import { newId } from "../platform/ids.ts";
import { keyAuthenticator } from "./agent-protocol/routes/credentials.ts";
import { protocolRoutes } from "./agent-protocol/routes/routes.ts";
import { channelRoutes } from "./channels/routes/routes.ts";
import { cookieAuthenticator } from "./console/cookie.ts";
import { authRoutes } from "./console/routes.ts";
import { embedRoutes } from "./embed/routes.ts";
import { enforceAccess, tokenAuthenticator } from "./http/access.ts";
import { noSuchRoute, sendError } from "./http/errors.ts";
import { acceptJson } from "./http/json.ts";
import { observeRequests, operationRoutes } from "./http/observability.ts";
import { assetRoutes } from "./http/pages.ts";
import { serveReference } from "./http/reference.ts";
import { publishRoutes } from "./published.ts";
import { acceptAppIds } from "./rest/catalog/app-ids.ts";
import { dataRoutes } from "./rest/catalog/data.ts";
import { functionRoutes } from "./rest/catalog/functions.ts";
import { dslRoutes } from "./rest/catalog/routes.ts";
import { checkServiceHeaders, serviceAuthenticator } from "./rest/catalog/service-caller.ts";
import { v1Routes } from "./rest/routes.ts";
import type { Services } from "./services.ts";

export type App = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypeProvider
>;

const MAX_BODY_BYTES = 2 * 1024 * 1024;
const REQUEST_ID = /^[\w.-]{1,64}$/;

/** The HTTP side of the server: what all dialects share, and then each dialect. */
export async function createApp(services: Services) {
  const { HANGAR_TRUSTED_PROXIES: proxies } = services.settings;
  const app: App = Fastify({
    loggerInstance: services.log as FastifyBaseLogger,
    logController: new LogController({ disableRequestLogging: true, requestIdLogLabel: "requestId" }),
    genReqId: ({ headers }) => REQUEST_ID.exec(String(headers["x-request-id"] ?? ""))?.[0] ?? newId("req"),
    trustProxy: proxies.length > 0 && proxies,
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: 900_000,
    routerOptions: { maxParamLength: 2048, ignoreTrailingSlash: true },
    frameworkErrors: sendError,
  }).withTypeProvider<ZodTypeProvider>();

  app.setValidatorCompiler(validatorCompiler);
  app.setSerializerCompiler(serializerCompiler);
  app.setErrorHandler(sendError);
  app.setNotFoundHandler(noSuchRoute(services));
  acceptJson(app);
  await app.register(cookie);
  await app.register(multipart, { preservePath: true });
  await app.register(websocket, { options: { maxPayload: 65_536 } });

  observeRequests(app, services);
  const routes = enforceAccess(app, services, [
    keyAuthenticator(services),
    tokenAuthenticator(services),
    cookieAuthenticator(services),
    serviceAuthenticator(services),
  ]);
  checkServiceHeaders(app, services);
  acceptAppIds(app, services);
  await serveReference(app, services);

  operationRoutes(app, services);
  await app.register(async (v1: App) => v1Routes(v1, services), { prefix: "/api/v1" });
  // Each in a context of its own, so that one dialect's hooks and error format never reach another.
  for (const dialect of [
    assetRoutes,
    embedRoutes,
    authRoutes,
    dslRoutes,
    dataRoutes,
    functionRoutes,
    channelRoutes,
    publishRoutes,
    protocolRoutes,
  ]) {
    await app.register(async (context: App) => dialect(context, services));
  }
  return { app, routes };
}
