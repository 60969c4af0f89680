import { open } from "node:fs/promises";
import { invalid } from "../../../../platform/errors.ts";

/** The header holds the vocabulary, and says nowhere how long it is. */
const HEADER_MB = [1, 16, 64];
const [UINT32, INT32, STRING, ARRAY, UINT64] = [4, 5, 8, 9, 10];
/** In bytes, by the number of the type. */
const WIDTHS = [1, 1, 2, 2, 4, 4, 4, 1, undefined, undefined, 8, 8, 8];
const MAX_NAME_BYTES = 256;

const noModel = (reason: string) => invalid("invalid_model", `The file is not a GGUF model: ${reason}.`);

export const isGguf = (start: Buffer) => start.toString("latin1", 0, 4) === "GGUF";

/** What Hangar needs to know of a model. Whether its weights are sound shows only when llama.cpp loads them. */
export async function describeGguf(path: string, size: number) {
  const file = await open(path);
  try {
    for (const megabytes of HEADER_MB) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(Math.min(size, megabytes * 2 ** 20)), {
        position: 0,
      });
      try {
        return readHeader(buffer.subarray(0, bytesRead), size);
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        if (bytesRead === size) throw noModel("it ends inside its header");
      }
    }
    throw noModel(`its header is longer than ${HEADER_MB.at(-1)} MB`);
  } finally {
    await file.close();
  }
}

/** Throws a `RangeError` if the header goes on past `bytes`. */
function readHeader(bytes: Buffer, size: number) {
  let at = 0;
  function take(length: number): number {
    if (at + length > bytes.length) throw new RangeError("past the end");
    return (at += length) - length;
  }
  const small = () => bytes.readUInt32LE(take(4));
  const large = () => small() + small() * 2 ** 32;
  const text = (length = large()) => bytes.toString("utf8", take(length), Math.min(at, at - length + MAX_NAME_BYTES));

  function skip(type: number, count = 1): undefined {
    const width = WIDTHS[type];
    if (width) take(width * count);
    else if (type === STRING) for (let index = 0; index < count; index++) take(large());
    else throw noModel("its header is damaged");
  }
  function value(type: number): string | number | undefined {
    if (type === STRING) return text();
    if (type === UINT32 || type === INT32) return small();
    if (type === UINT64) return large();
    return type === ARRAY ? skip(small(), large()) : skip(type);
  }

  if (!isGguf(bytes.subarray(take(4)))) throw noModel('it does not start with "GGUF"');
  const version = small();
  if (version !== 2 && version !== 3) throw noModel(`its version is ${version}, not 2 or 3`);
  const [tensors, entries] = [large(), large()];
  if (Math.max(tensors, entries) > 100_000) throw noModel("its header is damaged");
  const facts = new Map(Array.from({ length: entries }, () => [text(), value(small())]));

  let lastOffset = 0;
  for (let index = 0; index < tensors; index++) {
    text();
    take(small() * 8 + 4);
    lastOffset = Math.max(lastOffset, large());
  }

  const architecture = facts.get("general.architecture");
  const contextLength = facts.get(`${architecture}.context_length`);
  if (Number(facts.get("split.tensors.count")) > tensors) throw noModel("it is one of several parts. Merge them first");
  if (facts.get("general.type") === "adapter") throw noModel("it is an adapter. Merge it into its base model first");
  if (tensors === 0) throw noModel("it has no weights");
  if (typeof architecture !== "string" || typeof contextLength !== "number" || contextLength === 0)
    throw noModel("it names no architecture and context length, as a language model does");
  if (at + lastOffset >= size) throw noModel("it is cut short");
  return { architecture, contextLength };
}
