import { randomUUID } from "node:crypto";
import { createReadStream, createWriteStream } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { withDraft } from "../../../catalog/drafts.ts";
import type { Database } from "../../../platform/database.ts";
import { conflict, HangarError, invalid } from "../../../platform/errors.ts";
import type { Platform } from "../../../platform/platform.ts";
import type { UploadSession } from "./upload-sessions.ts";

declare module "../../../platform/database.ts" {
  interface Tables {
    uploadChunks: { sessionId: string; number: number; file: string; size: number };
  }
}

/** Clients send a chunk's number after its bytes, so that can be read only once they are in. */
export interface Arriving {
  content: AsyncIterable<Uint8Array>;
  number(): Promise<string | undefined>;
}

export const MAX_CHUNK_BYTES = 1024 ** 3;
const MAX_NAMED = 20;

const chunksOf = (db: Database, { id }: UploadSession) => db.selectFrom("uploadChunks").where("sessionId", "=", id);

const tooMuch = ({ size }: UploadSession) =>
  new HangarError(413, "too_large", `A chunk may have 1 GB, and all of them together the fileSize, ${size} bytes.`);

function numberIn({ totalChunks }: UploadSession, text = ""): number {
  if (/^\d{1,9}$/.test(text.trim()) && Number(text) < totalChunks) return Number(text);
  throw invalid("invalid_chunk_number", `chunkNumber must be a whole number from 0 to ${totalChunks - 1}.`);
}

/** The pieces of unfinished uploads, each in a file of its own. None is ever held in memory. */
export function createChunks({ db, settings }: Pick<Platform, "db" | "settings">) {
  const folderOf = ({ id }: UploadSession) => join(settings.HANGAR_DATA_DIR, "chunks", id);

  /** Returns the file of the chunk that it replaces. */
  const record = (session: UploadSession, chunk: { number: number; file: string; size: number }) =>
    db.transaction().execute(async (tx) => {
      const now = await tx
        .selectFrom("uploadSessions")
        .select("completed")
        .where("id", "=", session.id)
        .executeTakeFirst();
      if (now?.completed !== 0) throw conflict("upload_completed", "This upload is over, and takes no more chunks.");
      const { others } = await chunksOf(tx, session)
        .select(({ fn }) => fn.sum<number | null>("size").as("others"))
        .where("number", "!=", chunk.number)
        .executeTakeFirstOrThrow();
      if ((others ?? 0) + chunk.size > session.size) throw tooMuch(session);
      const old = await chunksOf(tx, session).select("file").where("number", "=", chunk.number).executeTakeFirst();
      await tx
        .replaceInto("uploadChunks")
        .values({ sessionId: session.id, ...chunk })
        .execute();
      return old?.file;
    });

  return {
    /** Chunks may come in any order, and at once. One that comes again replaces the first. */
    async put(
      session: UploadSession,
      arriving: Arriving,
      inTurn: <Value>(task: () => Promise<Value>) => Promise<Value>,
    ) {
      const file = randomUUID();
      let size = 0;
      async function* measured() {
        for await (const bytes of arriving.content) {
          if ((size += bytes.length) > Math.min(session.size, MAX_CHUNK_BYTES)) throw tooMuch(session);
          yield bytes;
        }
      }
      let unwanted: string | undefined = file;
      try {
        await withDraft(join(folderOf(session), file), (draft, publish) =>
          pipeline(measured, createWriteStream(draft)).then(publish),
        );
        const number = numberIn(session, await arriving.number());
        unwanted = await inTurn(() => record(session, { number, file, size }));
        return number;
      } finally {
        if (unwanted) await rm(join(folderOf(session), unwanted), { force: true });
      }
    },

    async requireAll(session: UploadSession): Promise<void> {
      const chunks = await chunksOf(db, session).select(["number", "size"]).execute();
      const present = new Set(chunks.map(({ number }) => number));
      const missingChunks = [...Array(session.totalChunks).keys()].filter((number) => !present.has(number));
      if (missingChunks.length > 0) {
        const named = missingChunks.slice(0, MAX_NAMED).join(", ") + (missingChunks.length > MAX_NAMED ? ", …" : "");
        const message = `These chunks are missing: ${named}. Send them, and complete the upload again.`;
        throw new HangarError(400, "chunks_missing", message, { missingChunks });
      }
      const size = chunks.reduce((sum, chunk) => sum + chunk.size, 0);
      if (size !== session.size)
        throw invalid("size_mismatch", `The chunks have ${size} bytes, and fileSize is ${session.size}.`);
    },

    async *read(session: UploadSession, signal?: AbortSignal): AsyncGenerator<Buffer> {
      for (const { file } of await chunksOf(db, session).select("file").orderBy("number").execute())
        yield* createReadStream(join(folderOf(session), file), { signal });
    },

    async clear(session: UploadSession): Promise<void> {
      await db.deleteFrom("uploadChunks").where("sessionId", "=", session.id).execute();
      await rm(folderOf(session), { recursive: true, force: true });
    },
  };
}
