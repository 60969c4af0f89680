import type { FastifyReply, FastifyRequest } from "fastify";
import { HangarError, invalid } from "../../platform/errors.ts";
import { newSecret } from "../../platform/ids.ts";
import type { App } from "../app.ts";
import { headerOf } from "../channels/webhook.ts";
import { sendFrames, whenClosed } from "../http/streams.ts";
import type { ExchangeParts } from "../publishing/exchange.ts";
import type { Guard } from "../publishing/guard.ts";
import { tags } from "../publishing/schemas.ts";

interface Rpc {
  id?: unknown;
  method?: string;
  params?: { requestId?: unknown; capabilities?: object };
}

const URL = "/api/mcp/server";
const SESSION = "mcp-session-id";

/** The SDK asks for headers and a field that simple clients, such as curl, leave out. */
function forSdk({ headers }: FastifyRequest, body: Rpc, signal: AbortSignal) {
  const given = Object.entries(headers).filter(([name]) => name.startsWith("mcp-"));
  const all = {
    ...Object.fromEntries(given),
    accept: "application/json, text/event-stream",
    "content-type": "application/json",
  };
  const parsedBody = body.method === "initialize" ? { ...body, params: { capabilities: {}, ...body.params } } : body;
  return { request: new Request(`http://localhost${URL}`, { method: "POST", headers: all, signal }), parsedBody };
}

/** No request depends on another, so any of them can follow a restart. */
async function serve(
  services: ExchangeParts,
  request: FastifyRequest,
  body: Rpc,
  signal: AbortSignal,
): Promise<Response> {
  const [sdk, { createMcpServer }] = await Promise.all([import("@modelcontextprotocol/server"), import("./tools.ts")]);
  const { request: standard, parsedBody } = forSdk(request, body, signal);
  const build = () => createMcpServer(services, request, signal);
  // A stream keeps a long call alive behind a proxy. All else is plain JSON, which every client reads.
  const streams = body.method === "tools/call" && headerOf(request, "accept").includes("text/event-stream");
  if (streams || !(await sdk.isLegacyRequest(standard, parsedBody)))
    return sdk
      .createMcpHandler(build, { keepAliveMs: 0, ...(streams && { responseMode: "sse" }) })
      .fetch(standard, { parsedBody });
  const transport = new sdk.WebStandardStreamableHTTPServerTransport({
    sessionIdGenerator: undefined,
    enableJsonResponse: true,
  });
  await build().connect(transport);
  return transport.handleRequest(standard, { parsedBody });
}

async function relay(reply: FastifyReply, response: Response) {
  const { status, headers, body } = response;
  if (body && headers.get("content-type")?.includes("event-stream"))
    return sendFrames(reply, () => body, reply.request.recheckAccess);
  return reply
    .status(status)
    .type("application/json")
    .send(await response.text());
}

export function mcpRoutes(app: App, services: ExchangeParts, guard: Guard): void {
  /** Before 2026, a client cancels a call in a request of its own. The session id serves only to find that call. */
  const calls = new Map<string, AbortController>();

  const guarded = guard.to("mcp");
  app.post(URL, { ...guarded, schema: { tags, summary: "Speak MCP over Streamable HTTP" } }, async (request, reply) => {
    // A batch would run many messages and count as one request.
    if (typeof request.body !== "object" || request.body === null || Array.isArray(request.body))
      throw invalid("invalid_json", "The body must be one JSON-RPC message.");
    const body: Rpc = request.body;
    const session = headerOf(request, SESSION);
    const nameOf = (id: unknown) => JSON.stringify([request.pass.key.id, session, id]);
    const call = new AbortController();
    if (body.method === "initialize") reply.header(SESSION, newSecret());
    if (body.method === "notifications/cancelled") calls.get(nameOf(body.params?.requestId))?.abort();
    if (body.method === "tools/call" && session) calls.set(nameOf(body.id), call);
    const closed = whenClosed(reply);
    closed.addEventListener("abort", () => call.abort());
    if (closed.aborted) call.abort();
    try {
      return await relay(reply, await serve(services, request, body, call.signal));
    } finally {
      if (calls.get(nameOf(body.id)) === call) calls.delete(nameOf(body.id));
    }
  });

  app.route({
    method: ["GET", "DELETE"],
    url: URL,
    config: guarded.config,
    schema: { hide: true },
    async handler(_, reply) {
      reply.header("allow", "POST");
      throw new HangarError(
        405,
        "method_not_allowed",
        "This MCP server takes POST, and keeps no stream or session open.",
      );
    },
  });
}
