import { once } from "node:events";
import type { OutgoingHttpHeaders } from "node:http";
import type { WebSocket } from "@fastify/websocket";
import type { FastifyReply } from "fastify";
import type { StoredEvent } from "../../runs/events.ts";

/** Batches of events, until the signal says that the client has gone. */
export type Source = (signal: AbortSignal) => AsyncIterable<StoredEvent[]>;

/** Often enough for a proxy that drops a silent connection after 60 s, as nginx does. */
const KEEP_ALIVE_MS = 15_000;

/** Fires when the client hangs up or the reply is complete. */
export function whenClosed(reply: FastifyReply): AbortSignal {
  const closed = new AbortController();
  if (reply.raw.destroyed) closed.abort();
  else reply.raw.once("close", () => closed.abort());
  return closed.signal;
}

/** Sends an agent's log as server-sent events. */
export function sendEventStream(reply: FastifyReply, source: Source, stillAllowed: () => Promise<unknown>) {
  async function* frames(signal: AbortSignal) {
    yield "retry: 1000\n\n";
    for await (const events of source(signal))
      yield events.map(({ id, json }) => `id: ${id}\ndata: ${json}\n\n`).join("");
  }
  return sendFrames(reply, frames, stillAllowed);
}

/** Sends the text of an event stream, no faster than the client reads it. `stillAllowed` is asked at each keep-alive. */
export async function sendFrames(
  reply: FastifyReply,
  frames: (signal: AbortSignal) => AsyncIterable<string | Uint8Array>,
  stillAllowed: () => Promise<unknown>,
): Promise<void> {
  const signal = whenClosed(reply);
  const response = reply.hijack().raw.writeHead(200, {
    ...(reply.getHeaders() as OutgoingHttpHeaders),
    "content-type": "text/event-stream; charset=utf-8",
    "cache-control": "no-store, no-transform",
    "x-accel-buffering": "no",
  });
  const keepAlive = setInterval(() => {
    if (!response.writableNeedDrain) response.write(": keep-alive\n\n");
    stillAllowed().catch(() => response.destroy());
  }, KEEP_ALIVE_MS);
  try {
    for await (const text of frames(signal)) {
      if (!response.write(text)) await once(response, "drain", { signal });
    }
  } catch (err) {
    if (!signal.aborted) reply.log.warn({ err }, "an event stream failed");
  } finally {
    clearInterval(keepAlive);
    response.end();
  }
}

/** The same over a WebSocket: one event in each message. */
export async function sendOverSocket(
  socket: WebSocket,
  source: Source,
  stillAllowed: () => Promise<unknown>,
): Promise<void> {
  const closed = new AbortController();
  socket.once("close", () => closed.abort());
  const keepAlive = setInterval(() => {
    socket.ping();
    stillAllowed().catch(() => socket.terminate());
  }, KEEP_ALIVE_MS);
  try {
    for await (const events of source(closed.signal)) {
      await Promise.all(events.map(({ json }) => new Promise((sent) => socket.send(json, sent))));
    }
  } finally {
    clearInterval(keepAlive);
    socket.close();
  }
}
