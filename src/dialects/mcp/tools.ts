import { McpServer } from "@modelcontextprotocol/server";
import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { manifest } from "../../platform/paths.ts";
import { explain } from "../http/errors.ts";
import { wordsFor } from "../publishing/errors.ts";
import { beginExchange, type ExchangeParts, lastStepOf, type Step } from "../publishing/exchange.ts";
import { userOfKey } from "../publishing/guard.ts";
import { historyOf, MAX_HISTORY_LENGTH, textUpTo } from "../publishing/schemas.ts";

const chatInput = z.object({
  message: textUpTo(MAX_HISTORY_LENGTH).describe("The message to send"),
  history: historyOf(10_000).optional().describe("Optional conversation history"),
});

const saying = (text: string) => ({ content: [{ type: "text" as const, text }] });

/** The server for one request. `signal` fires when its caller hangs up or cancels. */
export function createMcpServer(services: ExchangeParts, request: FastifyRequest, signal: AbortSignal): McpServer {
  const { pass } = request;
  const { id, name, description, hasShell } = pass.target;
  const server = new McpServer(
    { name: "hangar", title: name, version: manifest.version },
    { capabilities: { tools: { listChanged: false } } },
  );

  server.registerTool(
    "kopern_chat",
    {
      description: `Send a message to the agent ${JSON.stringify(name)} and get its answer. ${description}`.trim(),
      inputSchema: chatInput,
    },
    async ({ message: text, history = [] }, { mcpReq }) => {
      const progressToken = mcpReq._meta?.progressToken;
      let progress = 0;
      /** Keeps a client that times out on silence waiting. */
      async function report(step: Step) {
        if (progressToken === undefined) return;
        const message = step.type === "token" ? step.text : undefined;
        await mcpReq.notify({
          method: "notifications/progress",
          params: { progressToken, progress: ++progress, message },
        });
      }
      try {
        const exchange = await beginExchange(
          services,
          { actor: pass.actor, endUser: userOfKey(pass), origin: "mcp", target: id, text, history },
          signal,
        );
        return saying((await lastStepOf(exchange, report)).text);
      } catch (error) {
        return { ...saying(wordsFor(explain(error, request))), isError: true };
      }
    },
  );

  server.registerTool(
    "kopern_agent_info",
    {
      description: "Get the agent's id, name and description.",
      inputSchema: z.object({}),
      annotations: { readOnlyHint: true },
    },
    async () => saying(JSON.stringify({ id, name, description, hasShell })),
  );
  return server;
}
