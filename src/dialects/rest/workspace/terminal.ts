import { StringDecoder } from "node:string_decoder";
import type { WebSocket } from "@fastify/websocket";
import type { FastifyRequest } from "fastify";
import { z } from "zod";
import type { Actor } from "../../../accounts/access.ts";
import type { Agent } from "../../../agents/store.ts";
import { HangarError } from "../../../platform/errors.ts";
import type { TerminalInput } from "../../../sandbox/link/processes.ts";
import type { Process } from "../../../workspace/processes.ts";
import type { Services } from "../../services.ts";

/** The last message of a terminal. */
export type TerminalEnding = { type: "exit"; exitCode: number } | { type: "error"; error: string };

const PING_MS = 15_000;
/** A peer that has vanished must not keep the agent awake for ever. */
const SILENCE_MS = 120_000;
const MAX_UNSENT_INPUT = 4 * 1024 * 1024;

const cells = z.coerce.number().int().min(1).max(2000);
export const sizeQuery = z.object({ cols: cells.default(80), rows: cells.default(24) });

const messageSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("input"), text: z.string() }),
  z.object({ type: z.literal("resize"), cols: cells, rows: cells }),
]);

export async function needsWebSocket(): Promise<never> {
  throw new HangarError(426, "websocket_needed", "Open this route as a WebSocket.");
}

function parse(text: string): TerminalInput | undefined {
  try {
    return messageSchema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** Joins a WebSocket to a shell in the agent's sandbox, until either ends or the caller loses access. */
export async function serveTerminal(
  { workspace }: Pick<Services, "workspace">,
  socket: WebSocket,
  request: FastifyRequest,
  actor: Actor,
  agent: Agent,
): Promise<void> {
  const gone = new AbortController();
  socket.once("close", () => gone.abort());
  function end(ending: TerminalEnding) {
    socket.send(JSON.stringify(ending));
    socket.close(1000);
    gone.abort();
  }
  const fail = (error: string) => end({ type: "error", error });

  let heardAt = Date.now();
  socket.on("pong", () => (heardAt = Date.now()));
  const pings = setInterval(() => {
    if (Date.now() - heardAt > SILENCE_MS) return socket.terminate();
    socket.ping();
    request.recheckAccess().catch(() => fail("This terminal's access has ended."));
  }, PING_MS);

  // What is typed while the agent wakes waits for the shell.
  let begin: (process: Process) => void = () => {};
  const started = new Promise<Process>((resolve) => (begin = resolve));
  const keys = new StringDecoder();
  let unsent = 0;
  socket.on("message", (data: Buffer, isBinary) => {
    const input = isBinary ? { text: keys.write(data) } : parse(data.toString());
    if (!input) return fail('Send keys as binary, or JSON such as {"type": "resize", "cols": 80, "rows": 24}.');
    const cost = Math.max(data.length, 64);
    if ((unsent += cost) > MAX_UNSENT_INPUT) return fail("Over 4 MB of input was waiting for the terminal.");
    void started.then((process) => process.type(input)).then(() => (unsent -= cost));
  });

  try {
    await workspace.terminal(actor, agent, sizeQuery.parse(request.query), gone.signal, async (process) => {
      begin(process);
      for await (const item of process.output()) {
        if (item.type === "exit") end(item);
        else await new Promise((sent) => socket.send(Buffer.from(item.text), sent));
      }
    });
  } catch (error) {
    fail(error instanceof HangarError ? error.message : "The connection to the agent's sandbox was lost.");
  } finally {
    clearInterval(pings);
  }
}
