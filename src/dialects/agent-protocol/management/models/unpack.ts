import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { extract } from "tar-stream";
import { codeOf, HangarError, invalid, messageOf } from "../../../../platform/errors.ts";
import { isGguf } from "./gguf.ts";

type Bytes = AsyncIterable<Buffer>;

const MB = 1024 * 1024;
const TAR_BLOCK = 512;
/** Weights hardly compress, so an archive that grows more than this holds something else. */
const MAX_GROWTH = 4;
const ALWAYS_ALLOWED = 16 * MB;

/** The GGUF file in an upload: the upload itself, or the one in a tar archive. Either may be gzipped. */
export async function* unpackModel(upload: Bytes, size: number): AsyncGenerator<Buffer> {
  try {
    let { start, whole } = await peek(upload);
    if (start[0] === 0x1f && start[1] === 0x8b) {
      const maxMb = Math.ceil(Math.max(size * MAX_GROWTH, ALWAYS_ALLOWED) / MB);
      ({ start, whole } = await peek(capped(through(whole, createGunzip()), maxMb)));
    }
    if (isGguf(start)) yield* whole;
    else if (start.toString("latin1", 257, 262) === "ustar") yield* fromTar(whole);
    else throw invalid("invalid_model", "The file is not a GGUF model, nor a tar archive that holds one.");
  } catch (error) {
    if (error instanceof HangarError || /^E[A-Z]+$|^ABORT/.test(codeOf(error) ?? "")) throw error;
    throw invalid("invalid_archive", `The archive is damaged: ${messageOf(error)}.`);
  }
}

/** A failure reaches whoever reads `stream`. */
function through<Stream extends NodeJS.WritableStream>(bytes: Bytes, stream: Stream): Stream {
  pipeline(Readable.from(bytes), stream, () => {});
  return stream;
}

async function peek(bytes: Bytes) {
  const iterator = bytes[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (start.length < TAR_BLOCK) {
    const { done, value } = await iterator.next();
    if (done) break;
    start = Buffer.concat([start, value]);
  }
  async function* whole() {
    yield start;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { start, whole: whole() as Bytes };
}

async function* capped(bytes: Bytes, maxMb: number): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const piece of bytes) {
    if ((size += piece.length) > maxMb * MB)
      throw new HangarError(413, "archive_too_large", `The archive expands past ${maxMb} MB.`);
    yield piece;
  }
}

/** A name in the archive only picks the entry, and is never a path on this server. Links are passed over. */
async function* fromTar(bytes: Bytes): AsyncGenerator<Buffer> {
  let found = false;
  for await (const entry of through(bytes, extract())) {
    // macOS adds a `._` file beside each.
    if (entry.header.type !== "file" || !/(^|\/)(?!\._)[^/]*\.gguf$/i.test(entry.header.name)) entry.resume();
    else if (found) throw invalid("invalid_model", "The archive holds more than one .gguf file.");
    else {
      found = true;
      yield* entry as Bytes;
    }
  }
  if (!found) throw invalid("invalid_model", "The archive holds no .gguf file. Convert the model to GGUF first.");
}
