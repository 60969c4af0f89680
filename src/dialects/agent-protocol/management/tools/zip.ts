import { HangarError, invalid, messageOf } from "../../../../platform/errors.ts";

/** Deflate expands at most about a thousandfold, so no slice gets far past the limit before it is noticed. */
const SLICE_BYTES = 4096;

export const isZip = (bytes: Buffer) => bytes.subarray(0, 4).toString("latin1") === "PK\x03\x04";

/** Reads the file of that name, in whatever folder, into memory. Nothing in an archive is ever written to disk. */
export async function readFromZip(zip: Buffer, name: string, maxBytes: number): Promise<Buffer | undefined> {
  const { Unzip, UnzipInflate } = await import("fflate");
  let pieces: Uint8Array[] | undefined;
  let size = 0;
  const reader = new Unzip((entry) => {
    if (entry.name.split(/[/\\]/).at(-1)?.toLowerCase() !== name) return;
    if (pieces) throw invalid("invalid_archive", `The archive has more than one ${name}.`);
    pieces = [];
    entry.ondata = (error, piece) => {
      if (error) throw error;
      if ((size += piece.length) > maxBytes)
        throw new HangarError(413, "archive_too_large", `${name} expands past ${maxBytes / 2 ** 20} MB.`);
      pieces?.push(piece);
    };
    entry.start();
  });
  reader.register(UnzipInflate);
  try {
    for (let at = 0; at < zip.length; at += SLICE_BYTES)
      reader.push(zip.subarray(at, at + SLICE_BYTES), at + SLICE_BYTES >= zip.length);
  } catch (error) {
    throw error instanceof HangarError
      ? error
      : invalid("invalid_archive", `The archive is damaged: ${messageOf(error)}.`);
  }
  return pieces && Buffer.concat(pieces);
}

export async function zipOf(files: Record<string, unknown>): Promise<Uint8Array> {
  const { zipSync } = await import("fflate");
  const asJson = ([name, value]: [string, unknown]) => [name, Buffer.from(`${JSON.stringify(value, null, 2)}\n`)];
  return zipSync(Object.fromEntries(Object.entries(files).map(asJson)));
}
