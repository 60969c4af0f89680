import { randomBytes } from "node:crypto";
import { EventEmitter, once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { json, text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import type { Uplink } from "./uplink.ts";

export interface ToolEndpoint {
  url: string;
  headers: Record<string, string>;
  /** How long the harness must wait for a call's result. */
  timeoutMs: number;
  /** Has the harness list the tools again if an import has changed them, and says whether it did. Calls in flight go on. */
  refresh(signal: AbortSignal): Promise<boolean>;
}

/** A call can wait days for its approval. The gateway ends it when its run ends. */
const REPLY_DEADLINE_MS = 2 ** 31 - 1;
/** A harness's HTTP client may drop a connection that is silent for five minutes. */
const KEEP_ALIVE_MS = 15_000;
const RESEND_MS = 200;
const RELIST_MS = 10_000;

const LIST = { jsonrpc: "2.0", id: 0, method: "tools/list" };
const CHANGED = JSON.stringify({ jsonrpc: "2.0", method: "notifications/tools/list_changed" });
const toolsIn = (answer: string) => JSON.stringify(JSON.parse(answer).result);

/** Gives the harness the tools that the gateway serves, through an MCP endpoint on loopback. */
export async function startToolEndpoint(uplink: Uplink): Promise<ToolEndpoint> {
  const authorization = `Bearer ${randomBytes(24).toString("hex")}`;
  const happenings = new EventEmitter().setMaxListeners(0);
  /** The list that the harness last got. */
  let listed: string | undefined;
  let notices: ServerResponse | undefined;

  async function relay(request: IncomingMessage, response: ServerResponse) {
    if (request.headers.authorization !== authorization) return response.writeHead(401).end();
    if (request.method === "GET") {
      notices = openStream(response);
      return happenings.emit("listening");
    }
    if (request.method !== "POST") return response.writeHead(405).end();
    const message = (await json(request)) as { id?: unknown; method?: unknown };
    if (message.id === undefined) return response.writeHead(202).end();

    const over = new AbortController();
    openStream(response).on("close", () => over.abort());
    const answer = await forward(uplink, message, over.signal);
    response.end(`data: ${answer}\n\n`);
    if (message.method !== LIST.method) return;
    listed = toolsIn(answer);
    happenings.emit("listed");
  }

  async function refresh(signal: AbortSignal): Promise<boolean> {
    if (listed === undefined) return false;
    const current = toolsIn(await forward(uplink, LIST, signal));
    if (current === undefined || current === listed) return false;
    const patience = { signal: AbortSignal.timeout(RELIST_MS) };
    try {
      if (!notices || notices.destroyed) await once(happenings, "listening", patience);
      notices?.write(`data: ${CHANGED}\n\n`);
      await once(happenings, "listed", patience);
    } catch {
      throw new Error("The agent did not take up the app's new tools. Restart it.");
    }
    return true;
  }

  const server = createServer({ requestTimeout: 0, keepAliveTimeout: 0 }, (request, response) => {
    relay(request, response).catch(() => response.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url, headers: { authorization }, timeoutMs: REPLY_DEADLINE_MS, refresh };
}

function openStream(response: ServerResponse): ServerResponse {
  const keepAlive = setInterval(() => response.writableEnded || response.write(": waiting\n\n"), KEEP_ALIVE_MS);
  response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
  return response.on("close", () => clearInterval(keepAlive));
}

/** Sends the request again whenever the link breaks before the whole answer. The gateway runs no call twice. */
async function forward(uplink: Uplink, message: { id?: unknown }, signal: AbortSignal): Promise<string> {
  const send = (stream: NodeJS.WritableStream) => stream.end(JSON.stringify(message));
  for (;;) {
    const link = await uplink.link(signal);
    try {
      const reply = await link.open({ method: "POST", path: "/tools", send, timeoutMs: REPLY_DEADLINE_MS, signal });
      const answer = await text(reply.body);
      if (reply.status === 200) return answer;
      const error = { code: -32000, message: JSON.parse(answer).error };
      return JSON.stringify({ jsonrpc: "2.0", id: message.id, error });
    } catch {
      await sleep(RESEND_MS, undefined, { signal });
    }
  }
}
