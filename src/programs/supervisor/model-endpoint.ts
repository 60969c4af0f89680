import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { type Reply, readBody } from "../../sandbox/link/link.ts";
import type { Harness } from "./harness.ts";
import { replyInRehearsal } from "./rehearsal.ts";
import type { Run } from "./runner.ts";
import { withLocalDate } from "./shell/clock.ts";
import type { Uplink } from "./uplink.ts";

export interface ModelEndpoint {
  url: string;
  /** Opens this endpoint and nothing else. The provider's key is added by the gateway. */
  key: string;
  /** While `turn` runs, every call gets a made-up reply. */
  rehearse(turn: () => Promise<void>): Promise<void>;
}

const MAX_REQUEST_BYTES = 32 * 1024 * 1024;
/** The gateway has its own, shorter deadline for the provider. */
const REPLY_DEADLINE_MS = 3_600_000;
const RESEND_MS = 200;

/** Where the harness sends model calls. Each goes to the gateway under the id of the run that caused it. */
export async function createModelEndpoint(uplink: Uplink, runOf: Harness["runOf"]): Promise<ModelEndpoint> {
  const key = randomBytes(24).toString("hex");
  let rehearsing = false;

  function rehearse(turn: () => Promise<void>) {
    rehearsing = true;
    return turn().finally(() => (rehearsing = false));
  }

  async function relay(request: IncomingMessage, response: ServerResponse) {
    const { authorization, "x-api-key": apiKey } = request.headers;
    if (apiKey !== key && authorization !== `Bearer ${key}`) return refuse(response, 401, "Wrong key.");
    const body = await readBody(request, MAX_REQUEST_BYTES).catch(() => undefined);
    if (!body) return refuse(response, 413, "The request is larger than 32 MB.");
    if (rehearsing) return replyInRehearsal(String(request.url), response);
    const run = await runOf(request.headers);
    if (!run || run.stopped.signal.aborted) return refuse(response, 400, "This call belongs to no run in progress.");

    const over = new AbortController();
    const end = () => over.abort();
    run.stopped.signal.addEventListener("abort", end);
    response.on("close", end);
    try {
      await pass(run, await send(run, request, withLocalDate(body), over.signal), response);
    } finally {
      run.stopped.signal.removeEventListener("abort", end);
    }
  }

  /** Holds the call while the server is away, and sends it again if the link broke before any answer. */
  async function send(run: Run, request: IncomingMessage, body: Buffer, signal: AbortSignal): Promise<Reply> {
    const { host: _, connection: __, "transfer-encoding": ___, ...headers } = request.headers;
    for (;;) {
      const link = await uplink.link(signal);
      try {
        return await link.open({
          method: "POST",
          path: `/models${request.url}`,
          headers: { ...headers, "content-length": body.length, "x-run-id": run.id },
          send: (stream) => stream.end(body),
          timeoutMs: REPLY_DEADLINE_MS,
          signal,
        });
      } catch {
        await sleep(RESEND_MS, undefined, { signal });
      }
    }
  }

  const server = createServer({ requestTimeout: 0, keepAliveTimeout: 0 }, (request, response) => {
    relay(request, response).catch(() => response.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, key, rehearse };
}

/** The gateway ends a whole reply with a trailer. Without one, the harness must see a broken connection and try again. */
async function pass(run: Run, { status, headers, body, trailers }: Reply, response: ServerResponse) {
  const { ":status": _, "x-fault": refusal, ...forwarded } = headers;
  response.writeHead(status, forwarded);
  await pipeline(body, response, { end: false }).catch(() => {});
  const fault = refusal ?? trailers["x-fault"];
  if (!run.stopped.signal.aborted) run.modelFault = fault ? decodeURIComponent(String(fault)) : undefined;
  if (status !== 200 || trailers["x-whole"]) response.end();
  else response.destroy();
}

function refuse(response: ServerResponse, status: number, message: string) {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify({ error: { message } }));
}
