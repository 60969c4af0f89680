import { open } from "node:fs/promises";
import { Readable, type Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { constants, createGunzip, createGzip } from "node:zlib";
import { extract, pack } from "tar-stream";
import { codeOf, messageOf, SetupError } from "../../platform/errors.ts";
import { FOLDERS, type Folder } from "../../sandbox/runtime.ts";

/*
 * A backup is a gzipped tar archive that holds, in this order:
 *
 *   hangar-backup-1                       the name gives the layout; the content, the version that wrote it
 *   data/<path>                           the data folder
 *   sandboxes/<sandbox id>/<folder>.tar   each agent's files, as its runtime exports them
 */
const MARKER = "hangar-backup-1";

export type Place = { path: string } | { sandboxId: string; folder: Folder };
export type AddFile = (place: Place, file: string) => Promise<void>;

const nameOf = (place: Place) =>
  "path" in place ? `data/${place.path}` : `sandboxes/${place.sandboxId}/${place.folder}.tar`;

function placeOf(name: string): Place {
  const [top, ...rest] = name.split("/");
  const plain = rest.length > 0 && rest.every((part) => !["", ".", ".."].includes(part));
  if (plain && top === "data") return { path: rest.join("/") };
  const [sandboxId = "", file] = rest;
  const folder = FOLDERS.find((known) => file === `${known}.tar`);
  if (plain && top === "sandboxes" && folder && /^[\w-]+$/.test(sandboxId)) return { sandboxId, folder };
  throw damaged(`it holds ${JSON.stringify(name)}`);
}

export const damaged = (cause: string) =>
  new SetupError(`This is not a whole Hangar backup (${cause}). Nothing was restored.`);

/** If `fill` fails, the gzip stream gets no end, so that what was written can never pass for a backup. */
export async function writeArchive(output: Writable, version: string, fill: (add: AddFile) => Promise<void>) {
  const archive = pack();
  const written = pipeline(Readable.from(archive), createGzip({ level: constants.Z_BEST_SPEED }), output);
  // A failure is thrown below, once `fill` has cleaned up.
  written.catch(() => {});

  const add: AddFile = async (place, file) => {
    // Measured once it is open, since the server may replace it at any moment.
    const handle = await open(file);
    try {
      const { size } = await handle.stat();
      const content = size > 0 ? handle.createReadStream({ end: size - 1, autoClose: false }) : Readable.from([]);
      await Promise.race([written, pipeline(content, archive.entry({ name: nameOf(place), size, mode: 0o600 }))]);
    } finally {
      await handle.close();
    }
  };

  try {
    archive.entry({ name: MARKER }, `${version}\n`);
    await fill(add);
    archive.finalize();
  } catch (error) {
    archive.destroy(error as Error);
  }
  await written;
}

/** Gives `take` each file in turn. Only a return says that the archive was whole: its checksum comes last. */
export async function readArchive(input: Readable, take: (place: Place, content: Readable) => Promise<void>) {
  const entries = extract();
  let fault: unknown;
  const read = pipeline(
    input,
    createGunzip().on("error", (error) => (fault ??= error)),
    entries,
  ).catch((error) => {
    fault ??= error;
  });

  let marked = false;
  try {
    for await (const entry of entries) {
      if (marked) await take(placeOf(entry.header.name), Readable.from(entry, { objectMode: false }));
      else if (entry.header.name !== MARKER) throw damaged(`it does not begin with ${MARKER}`);
      marked = true;
      entry.resume();
    }
  } catch (error) {
    const unreadable = codeOf(fault)?.startsWith("Z_") || /tar header|end of data/i.test(messageOf(error));
    throw unreadable ? damaged(messageOf(fault ?? error)) : error;
  }
  await read;
  if (fault || !marked) throw damaged(fault ? messageOf(fault) : "it is empty");
}

/** Hands a folder's files to another user, for an archive that moves between runtimes. */
export function withOwner(folder: Readable, uid: number, gid: number): Readable {
  const [entries, changed] = [extract(), pack()];
  async function copy() {
    for await (const entry of entries) {
      const { header } = entry;
      const owned = { ...header, uid, gid, uname: "", gname: "", mode: (header.mode ?? 0o600) & 0o777, pax: null };
      if (header.type === "file") await pipeline(entry, changed.entry(owned));
      else changed.entry(owned, "");
      entry.resume();
    }
    changed.finalize();
  }
  Promise.all([pipeline(folder, entries), copy()]).catch((error) => changed.destroy(error));
  return Readable.from(changed, { objectMode: false });
}
