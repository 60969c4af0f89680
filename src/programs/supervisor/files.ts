import { randomUUID } from "node:crypto";
import { constants, createWriteStream, lstatSync, mkdirSync, readdirSync, renameSync, type Stats } from "node:fs";
import { lstat, open, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { asTyped, withQuotes } from "../../sandbox/link/file-names.ts";
import { Refusal } from "../../sandbox/link/link.ts";
import type { FileEntry } from "../../sandbox/link/protocol.ts";
import { places } from "./places.ts";

const UPLOADS = "uploads";
const MAX_ENTRIES = 20_000;

const shown = (segments: string[]) => ["/workspace", ...segments].join("/");

/** Walks down from the workspace without following any link. `stats` is undefined if nothing is there. */
function locate(segments: string[]): { path: string; stats: Stats | undefined } {
  let path = places.workspace;
  let stats: Stats | undefined = lstatSync(path);
  for (const [index, segment] of segments.entries()) {
    path = join(path, segment);
    stats = stats?.isDirectory() ? lstatSync(path, { throwIfNoEntry: false }) : undefined;
    if (stats?.isSymbolicLink()) {
      throw new Refusal(
        400,
        "symlink",
        `${shown(segments.slice(0, index + 1))} is a symbolic link, which is never followed.`,
      );
    }
  }
  return { path, stats };
}

/** The name in a folder that `name` means: itself, or else the only one that a person would type the same way. */
function meant(folder: string[], name: string): string {
  const { path, stats } = locate(folder);
  if (!stats?.isDirectory() || locate([...folder, name]).stats) return name;
  const typed = asTyped(withQuotes(name));
  const [alike, another] = readdirSync(path).filter((other) => asTyped(withQuotes(other)) === typed);
  return alike !== undefined && another === undefined ? alike : name;
}

function find(asked: string[]): { path: string; stats: Stats } {
  const segments: string[] = [];
  for (const name of asked) segments.push(meant(segments, name));
  const { path, stats } = locate(segments);
  if (!stats) throw new Refusal(404, "file_not_found", `There is no ${shown(segments)}.`);
  return { path, stats };
}

function entry(segments: string[], stats: Stats): FileEntry {
  const type = stats.isFile()
    ? "file"
    : stats.isDirectory()
      ? "directory"
      : stats.isSymbolicLink()
        ? "symlink"
        : "other";
  return { name: segments.at(-1) ?? "", path: shown(segments), type, size: type === "file" ? stats.size : 0 };
}

export async function list(segments: string[], offset: number, limit: number): Promise<FileEntry[]> {
  const { path, stats } = find(segments);
  if (!stats.isDirectory()) throw new Refusal(400, "not_a_directory", `${shown(segments)} is not a directory.`);
  const names = (await readdir(path)).sort().slice(offset, offset + Math.min(limit, MAX_ENTRIES));
  // A name that is not UTF-8, or a file that has just gone, cannot be examined.
  const examine = (name: string) =>
    lstat(join(path, name)).then(
      (found) => entry([...segments, name], found),
      (): FileEntry => ({ name, path: shown([...segments, name]), type: "other", size: 0 }),
    );
  return Promise.all(names.map(examine));
}

export async function read(segments: string[], lastByte = Infinity): Promise<Readable> {
  const { path, stats } = find(segments);
  if (!stats.isFile()) throw new Refusal(400, "not_a_file", `${shown(segments)} is not a regular file.`);
  return (await open(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK)).createReadStream({
    end: lastByte,
  });
}

export async function remove(segments: string[]): Promise<void> {
  await rm(find(segments).path, { recursive: true });
}

/**
 * Receives a file under a temporary name, and moves it into place only when all of it has come.
 * The check of the total and the move are one synchronous step, so parallel uploads cannot slip past the limit.
 */
export async function upload(name: string, content: Readable, size: number, maxTotal: number) {
  const temporary = join(places.workspace, `.upload-${randomUUID()}`);
  try {
    await pipeline(
      content.iterator({ destroyOnReturn: false }),
      createWriteStream(temporary, { flags: "wx", flush: true }),
    );
    const stats = lstatSync(temporary);
    if (stats.size !== size) throw new Refusal(400, "upload_cut", "The upload ended early.");

    const folder = locate([UPLOADS]);
    const target = locate([UPLOADS, name]);
    if (folder.stats?.isDirectory() === false)
      throw new Refusal(400, "not_a_directory", `${shown([UPLOADS])} is not a directory.`);
    if (target.stats?.isDirectory()) throw new Refusal(400, "not_a_file", `${shown([UPLOADS, name])} is a directory.`);

    if ((folder.stats ? sizeOf(folder.path) : 0) - (target.stats?.size ?? 0) + stats.size > maxTotal) {
      throw new Refusal(
        400,
        "uploads_too_large",
        `An agent's uploads may total ${maxTotal / 2 ** 20} MB. Delete some first.`,
      );
    }
    mkdirSync(folder.path, { recursive: true });
    renameSync(temporary, target.path);
    return entry([UPLOADS, name], stats);
  } finally {
    await rm(temporary, { force: true });
  }
}

/** Uploads lie directly in the folder. What the agent has unpacked below it does not count. */
function sizeOf(folder: string): number {
  const sizes = readdirSync(folder).map((name) => lstatSync(join(folder, name), { throwIfNoEntry: false }));
  return sizes.reduce((sum, stats) => sum + (stats?.isFile() ? stats.size : 0), 0);
}
