import type { FastifyReply } from "fastify";
import { z } from "zod";
import { requireRunningOrParked } from "../../../agents/lifecycle.ts";
import type { Agent } from "../../../agents/store.ts";
import { messageOf } from "../../../platform/errors.ts";
import { commandSchema } from "../../../workspace/commands.ts";
import { collect, type Process } from "../../../workspace/processes.ts";
import type { App } from "../../app.ts";
import { sendFrames, whenClosed } from "../../http/streams.ts";
import type { Services } from "../../services.ts";
import { agentParams, optional } from "../schemas.ts";
import { agentOf } from "../views.ts";
import { needsWebSocket, serveTerminal, sizeQuery } from "./terminal.ts";

/** What a streamed command sends. It ends with `exit` or `error`. */
export type ExecEvent =
  | { type: "stdout" | "stderr"; text: string }
  | { type: "exit"; exitCode: number | null; timedOut: boolean }
  | { type: "error"; error: string };

const MAX_KEPT_OUTPUT = 1_000_000;

const tags = ["Workspace"];
const config = { access: "agents:write" } as const;

async function* eventsOf({ output }: Process): AsyncGenerator<ExecEvent> {
  try {
    for await (const item of output()) {
      if (item.type === "exit") return yield { ...item, timedOut: false };
      yield item;
    }
    yield { type: "exit", exitCode: null, timedOut: true };
  } catch (error) {
    yield { type: "error", error: `The agent's sandbox failed: ${messageOf(error)}` };
  }
}

function stream(reply: FastifyReply, process: Process) {
  async function* frames() {
    // Sends the headers, which a silent command would hold up.
    yield ": started\n\n";
    for await (const event of eventsOf(process)) yield `data: ${JSON.stringify(event)}\n\n`;
  }
  return sendFrames(reply, frames, reply.request.recheckAccess);
}

export function commandRoutes(app: App, services: Services): void {
  const { workspace } = services;

  app.post(
    "/agents/:agentId/exec",
    {
      config,
      schema: {
        tags,
        summary: "Run a command in the sandbox",
        description:
          "With `Accept: text/event-stream` its output comes as it is printed. The command is killed if the caller hangs up.",
        params: agentParams,
        body: z.strictObject({
          command: commandSchema.describe("For bash."),
          cwd: optional(z.string()).describe("A folder under /workspace."),
          stdin: optional(z.string()),
          timeoutSeconds: z.number().positive().max(86_400).default(600),
        }),
        response: {
          200: z.object({
            exitCode: z.int().nullable().describe("Null if it timed out."),
            timedOut: z.boolean(),
            stdout: z.string(),
            stderr: z.string(),
            truncated: z.boolean().describe("Only the last million characters of each are kept."),
          }),
        },
      },
    },
    async (request, reply) => {
      const { caller, body, headers } = request;
      await workspace.exec(caller, await agentOf(services, request), body, whenClosed(reply), async (process) => {
        if (headers.accept?.includes("text/event-stream")) return stream(reply, process);
        const outcome = await collect(process.output(), MAX_KEPT_OUTPUT, "end");
        void reply.send({ ...outcome, timedOut: outcome.exitCode === null });
      });
      return reply;
    },
  );

  const found = new WeakMap<object, Agent>();
  app.route({
    method: "GET",
    url: "/agents/:agentId/terminal",
    exposeHeadRoute: false,
    config,
    schema: {
      tags,
      summary: "Open a terminal, over a WebSocket",
      description:
        "Binary messages carry keys and output. Text messages are JSON: `input`, `resize`, `exit` and `error`.",
      params: agentParams,
      querystring: sizeQuery,
    },
    // Before the upgrade, while a refusal can still be an HTTP status.
    preHandler: async (request) => void found.set(request, requireRunningOrParked(await agentOf(services, request))),
    handler: needsWebSocket,
    wsHandler: (socket, request) =>
      serveTerminal(services, socket, request, request.caller, found.get(request) as Agent),
  });
}
