import { pipeline, Readable } from "node:stream";
import { createBrotliDecompress, createUnzip } from "node:zlib";
import { createParser } from "eventsource-parser";
import type { Api } from "../apis/api.ts";
import { isObject, type Json, objectsIn, parseJson, parseObject } from "../json.ts";

type Chunks = AsyncIterable<Uint8Array>;

/** The server's own word that its stream is over. */
export const CLOSED = Symbol("closed");
export type Incoming = Json | typeof CLOSED;

/** A body that is neither a stream nor a reply, such as a web page or an error. */
export class NotAReply extends Error {}

export const MAX_REPLY_BYTES = 64 * 1024 * 1024;
const MAX_QUOTED = 65_536;
const GZIP = [0x1f, 0x8b];

/** Reads on until `isEnough` says so of what has come, and gives that together with the whole of the stream. */
async function peek(chunks: Chunks, isEnough: (start: Buffer) => boolean): Promise<[start: Buffer, all: Chunks]> {
  const iterator = chunks[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (!isEnough(start) && start.length < MAX_QUOTED) {
    const next = await iterator.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  async function* all() {
    try {
      yield start;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [start, all()];
}

/** We ask for no compression, and some servers use it all the same, even without saying so. */
export async function* decompressed(chunks: Chunks, encoding: unknown, maxBytes: number): Chunks {
  const [start, all] = await peek(chunks, ({ length }) => length >= GZIP.length);
  const isZipped = GZIP.every((byte, at) => start[at] === byte) || encoding === "deflate";
  const inflater = encoding === "br" ? createBrotliDecompress() : isZipped && createUnzip();
  let size = 0;
  for await (const chunk of inflater ? pipeline(Readable.from(all), inflater, () => {}) : all) {
    size += chunk.length;
    if (size > maxBytes) throw new NotAReply(`It sent more than ${maxBytes / 1024 / 1024} MB.`);
    yield chunk;
  }
}

export async function textIn(chunks: Chunks): Promise<string> {
  const all: Uint8Array[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return new TextDecoder().decode(Buffer.concat(all));
}

/** The events in the body of a 200, whatever its content type claims. */
export async function* eventsIn(api: Api, chunks: Chunks): AsyncIterable<Incoming> {
  const opening = (bytes: Buffer) => new TextDecoder().decode(bytes, { stream: true }).trimStart();
  const [start, all] = await peek(chunks, (bytes) => opening(bytes) !== "");
  const { framing } = api.reply;
  if (/^[{[]/.test(opening(start))) yield* unstreamed(api, await textIn(all));
  else if (!framing) yield* serverSentEvents(all);
  // A frame begins with its length, which is under 16 MB.
  else if (start[0] === 0) yield* framing.decode(all);
  else if (start.length > 0) throw new NotAReply(await textIn(all));
}

/** One reply, a list of them, or one on each line. */
function unstreamed({ reply }: Api, text: string): Incoming[] {
  const whole = parseJson(text);
  const values = whole === undefined ? objectsIn(text.split("\n").map(parseJson)) : objectsIn([whole].flat());
  const events = values.flatMap((value) => (value.error ? [] : reply.unstream(value)));
  if (events.length === 0 || values.some(({ error }) => error)) throw new NotAReply(text);
  return whole === undefined ? events : [...events, CLOSED];
}

async function* serverSentEvents(chunks: Chunks): AsyncIterable<Incoming> {
  const decoder = new TextDecoder();
  const ready: Incoming[] = [];
  let stray = "";
  let seen = false;

  function take(data: string, name?: string) {
    const event = parseObject(data);
    seen = true;
    if (name === "error") ready.push(event?.error || event?.type === "error" ? event : { error: event ?? data });
    else if (event) ready.push(event);
    else if (data.trim() === "[DONE]") ready.push(CLOSED);
    // Without an empty line between them, events arrive as one.
    else if (data.includes("\n")) for (const line of data.split("\n")) take(line);
  }

  const parser = createParser({
    onEvent: ({ data, event }) => take(data, event),
    onError({ field, value, line = "" }) {
      // llama.cpp has sent its errors in a field of their own.
      if (field === "error") take(String(value), "error");
      else if (stray.length < MAX_QUOTED) stray += `${line}\n`;
    },
  });
  for await (const chunk of chunks) {
    parser.feed(decoder.decode(chunk, { stream: true }));
    yield* ready.splice(0);
  }
  parser.feed("\n\n");
  yield* ready;
  // Gemini writes an error into the middle of its stream as plain JSON.
  const error = parseJson(stray);
  if (seen && isObject(error) && error.error) yield error;
  if (!seen && stray.trim()) throw new NotAReply(stray);
}

export function encoderFor({ reply: { framing, closing } }: Api) {
  const frame = (event: Json) =>
    Buffer.from(
      `${typeof event.type === "string" ? `event: ${event.type.replace(/\s/g, "")}\n` : ""}data: ${JSON.stringify(event)}\n\n`,
    );
  return {
    contentType: framing?.contentType ?? "text/event-stream",
    encode: framing?.encode ?? frame,
    closing: Buffer.from(closing ? `data: ${closing}\n\n` : ""),
  };
}

/** The bytes that stream a whole reply. */
export function wholeStream(api: Api, reply: Json): Buffer {
  const { encode, closing } = encoderFor(api);
  const [events, mender] = [api.reply.unstream(reply), api.reply.mend?.({})];
  const mended = mender ? [...events.flatMap(mender.next), ...mender.end(true)] : events;
  return Buffer.concat([...mended.map(encode), closing]);
}
