import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { type Reply, readBody } from "../../sandbox/link/link.ts";
import { CALL_HEADERS, type Ending } from "../../sandbox/link/model-calls.ts";
import type { ModelChoice } from "../../sandbox/link/protocol.ts";
import { createEndings } from "./endings.ts";
import type { Caller, Harness } from "./harness.ts";
import type { Run } from "./runner.ts";
import { withLocalDate } from "./shell/clock.ts";
import type { Uplink } from "./uplink.ts";

export interface ModelEndpoint {
  url: string;
  /** Opens this endpoint and nothing else. The provider's key is added by the gateway. */
  key: string;
  /** While `turn` runs, every call gets the model's made-up reply. */
  rehearse(model: ModelChoice, turn: () => Promise<void>): Promise<void>;
}

const MAX_REQUEST_BYTES = 32 * 1024 * 1024;
/** The gateway has its own, shorter deadline for the provider. */
const REPLY_DEADLINE_MS = 3_600_000;
const RESEND_MS = 200;
const KEY_HEADERS = ["authorization", "x-api-key", "x-goog-api-key"];

/** Where the harness sends model calls. Each goes to the gateway under the id of the run that caused it. */
export async function createModelEndpoint(uplink: Uplink, callerOf: Harness["callerOf"]): Promise<ModelEndpoint> {
  const key = randomBytes(24).toString("hex");
  const noteEnding = createEndings();
  let rehearsal: ModelChoice["rehearsal"];

  async function rehearse(model: ModelChoice, turn: () => Promise<void>) {
    rehearsal = model.rehearsal;
    if (rehearsal) await turn().finally(() => (rehearsal = undefined));
  }

  async function relay(request: IncomingMessage, response: ServerResponse) {
    const given = KEY_HEADERS.map((name) => request.headers[name]);
    if (!given.includes(key) && !given.includes(`Bearer ${key}`)) return refuse(response, 401, "Wrong key.");
    const body = await readBody(request, MAX_REQUEST_BYTES).catch(() => undefined);
    if (!body) return refuse(response, 413, "The request is larger than 32 MB.");
    if (rehearsal)
      return response.writeHead(200, { "content-type": rehearsal.contentType }).end(rehearsal.base64, "base64");
    const caller = await callerOf(request.headers);
    if (caller?.run.unfinished) caller.run.stopped.abort(caller.run.unfinished);
    if (!caller || caller.run.stopped.signal.aborted)
      return refuse(response, 400, "This call belongs to no run in progress.");

    const { run } = caller;
    const over = new AbortController();
    const end = () => over.abort();
    run.stopped.signal.addEventListener("abort", end);
    response.on("close", end);
    try {
      await run.steering.callBegins(caller);
      await pass(caller, await send(run, request, withLocalDate(body), over.signal), response);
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

  /** The gateway ends a whole reply with a trailer. Without one, the harness must see a broken connection and try again. */
  async function pass(caller: Caller, { status, headers, body, trailers }: Reply, response: ServerResponse) {
    response.writeHead(status, { "content-type": String(headers["content-type"]) });
    await pipeline(body, response, { end: false }).catch(() => {});
    await caller.run.steering.callEnds(caller);
    noteFault(caller.run, { ...headers, ...trailers });
    const ending = (trailers[CALL_HEADERS.ending] ?? "done") as Ending;
    if (status !== 200 || (trailers[CALL_HEADERS.whole] && (await noteEnding(caller, ending)))) response.end();
    else response.destroy();
  }

  const server = createServer({ requestTimeout: 0, keepAliveTimeout: 0 }, (request, response) => {
    relay(request, response).catch(() => response.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, key, rehearse };
}

function noteFault(run: Run, told: Record<string, unknown>) {
  if (run.stopped.signal.aborted) return;
  const fault = told[CALL_HEADERS.fault];
  run.modelFault = fault ? decodeURIComponent(String(fault)) : undefined;
  run.modelIsDown = CALL_HEADERS.down in told;
  if (CALL_HEADERS.final in told) run.stopped.abort(run.modelFault);
}

function refuse(response: ServerResponse, status: number, message: string) {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify({ error: { message } }));
}
