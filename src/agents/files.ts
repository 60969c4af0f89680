import { createReadStream, createWriteStream } from "node:fs";
import { mkdir, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { finished, type Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { z } from "zod";
import { invalid } from "../platform/errors.ts";
import { newId } from "../platform/ids.ts";
import { type Page, type PageRequest, positionOf } from "../platform/paging.ts";
import type { Settings } from "../platform/settings.ts";
import { asTyped } from "../sandbox/link/file-names.ts";
import { accepted, readJson } from "../sandbox/link/link.ts";
import { type FileEntry, fileEntrySchema } from "../sandbox/link/protocol.ts";
import type { Agents } from "./agents.ts";
import { pathWith } from "./connection.ts";
import { requireRunningOrParked } from "./lifecycle.ts";
import type { Agent } from "./store.ts";

export type Files = Awaited<ReturnType<typeof createFiles>>;

interface Parts {
  settings: Pick<Settings, "HANGAR_DATA_DIR" | "HANGAR_REFUSED_UPLOADS">;
  agents: Pick<Agents, "use" | "hold">;
}

export const MAX_UPLOAD_BYTES = 50 * 1024 * 1024;
const MAX_TOTAL_BYTES = 100 * 1024 * 1024;
const MAX_NAME_BYTES = 255;
const MAX_PATH_LENGTH = 2048;
const UPLOAD_MS = 300_000;

/** Takes `a/b`, `/a/b` or `/workspace/a/b`, and gives `a/b`. */
export function workspacePath(path: string): string {
  const segments = path
    .replace(/^\/workspace(?=\/|$)/, "")
    .split("/")
    .filter((part) => part !== "" && part !== ".");
  if (segments.includes("..")) throw invalid("invalid_path", 'A path cannot contain "..". Give one under /workspace.');
  if (
    path.includes("\0") ||
    path.length > MAX_PATH_LENGTH ||
    segments.some((part) => Buffer.byteLength(part) > MAX_NAME_BYTES)
  ) {
    throw invalid(
      "invalid_path",
      `A path holds no NUL, at most ${MAX_PATH_LENGTH} characters, and at most ${MAX_NAME_BYTES} bytes in a name.`,
    );
  }
  return segments.join("/");
}

/** The last part of the name that a client sent, as a person would type it. */
export function uploadName(sent: string, refused: string[]): string {
  const parts = sent.split(/[/\\]/).map(asTyped);
  const name = parts.at(-1) ?? "";
  if (parts.includes("..")) throw invalid("invalid_filename", `The file name "${sent}" contains "..".`);
  if (name === "" || name === "." || /\p{Cc}/u.test(name) || Buffer.byteLength(name) > MAX_NAME_BYTES) {
    throw invalid(
      "invalid_filename",
      `A file needs a name of 1 to ${MAX_NAME_BYTES} bytes, without control characters.`,
    );
  }
  // Windows ignores final dots and spaces.
  const type = refused.find((ending) =>
    name
      .toLowerCase()
      .replace(/[. ]+$/, "")
      .endsWith(ending),
  );
  if (type) throw invalid("file_type_refused", `Files of type ${type} cannot be uploaded.`);
  return name;
}

/** An agent's workspace. The supervisor does the work, as the agent's own user. */
export async function createFiles({ settings, agents }: Parts) {
  const spool = join(settings.HANGAR_DATA_DIR, "incoming");
  await rm(spool, { recursive: true, force: true });
  await mkdir(spool);

  return {
    async list(agent: Agent, path: string, page: PageRequest): Promise<Page<FileEntry>> {
      const offset = positionOf(page);
      const query = { path: workspacePath(path), offset, limit: page.limit + 1 };
      const entries = await agents.use(agent, async ({ call }) =>
        z.array(fileEntrySchema).parse(await call("GET", pathWith("/directory", query))),
      );
      return {
        items: entries.slice(0, page.limit),
        nextCursor: entries.length > page.limit ? String(offset + page.limit) : null,
      };
    },

    read(agent: Agent, path: string): Promise<Readable> {
      const request = { method: "GET", path: pathWith("/file", { path: workspacePath(path) }) };
      return agents.use(agent, async ({ link, silenceMs }) => {
        const { body } = await accepted(await link.open({ ...request, timeoutMs: silenceMs }));
        finished(body, agents.hold(agent.id));
        return body;
      });
    },

    async delete(agent: Agent, path: string): Promise<void> {
      const query = { path: workspacePath(path) };
      if (query.path === "")
        throw invalid("invalid_path", "The workspace itself cannot be deleted. Name a file or folder in it.");
      await agents.use(agent, ({ call }) => call("DELETE", pathWith("/file", query)));
    },

    /** The file waits on the server's disk until all of it has come, so a refused or cut upload changes nothing. */
    async upload(agent: Agent, sentName: string, content: AsyncIterable<Uint8Array>): Promise<FileEntry> {
      const name = uploadName(sentName, settings.HANGAR_REFUSED_UPLOADS);
      requireRunningOrParked(agent);
      const file = join(spool, newId("upload"));
      try {
        await pipeline(limited(content), createWriteStream(file));
        const path = pathWith("/upload", { name, size: (await stat(file)).size, maxTotal: MAX_TOTAL_BYTES });
        return await agents.use(agent, async ({ link, silenceMs }) => {
          const send = (stream: NodeJS.WritableStream) => void pipeline(createReadStream(file), stream).catch(() => {});
          const reply = await accepted(await link.open({ method: "PUT", path, send, timeoutMs: UPLOAD_MS }));
          return fileEntrySchema.parse(await readJson(reply.body, silenceMs));
        });
      } finally {
        await rm(file, { force: true });
      }
    },
  };
}

async function* limited(content: AsyncIterable<Uint8Array>) {
  let bytes = 0;
  for await (const chunk of content) {
    bytes += chunk.length;
    if (bytes > MAX_UPLOAD_BYTES) throw invalid("file_too_large", "A file can be at most 50 MB.");
    yield chunk;
  }
}
