import { createWriteStream } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Actor } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import type { Database } from "../../platform/database.ts";
import { HangarError, notFound } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Settings } from "../../platform/settings.ts";
import { discardDrafts, withDraft } from "../drafts.ts";
import { MAX_FILE_BYTES } from "./schema.ts";

export interface Upload {
  id: string;
  organizationId: number;
  name: string;
  size: number;
  /** Users list and delete only what they uploaded as a file. */
  purpose: "upload" | "model" | "export";
  createdAt: number;
}

declare module "../../platform/database.ts" {
  interface Tables {
    uploads: Upload;
  }
}

export type Uploads = ReturnType<typeof createUploads>;
type Options = Partial<Pick<Upload, "id" | "purpose">> & { maxBytes?: number };
type Content = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const MB = 1024 * 1024;
const MAX_UPLOADS = 10_000;

export const fileTooLarge = (maxBytes = MAX_FILE_BYTES) =>
  new HangarError(413, "file_too_large", `The file is larger than ${maxBytes / MB} MB.`);

const folderOf = (settings: Settings) => join(settings.HANGAR_DATA_DIR, "uploads");
export const uploadPath = (settings: Settings, id: string) => join(folderOf(settings), id);

const uploadsOf = (db: Database, organizationId: number) =>
  db.selectFrom("uploads").where("organizationId", "=", organizationId);

/** Files that are sent ahead of the documents, tools and models which name them. */
export function createUploads({ db, settings, publicUrl }: Pick<Platform, "db" | "settings" | "publicUrl">) {
  async function find(organizationId: number, id: string) {
    const upload = await uploadsOf(db, organizationId).selectAll().where("id", "=", id).executeTakeFirst();
    return upload && { ...upload, path: uploadPath(settings, upload.id) };
  }

  async function get(organizationId: number, id: string) {
    const upload = await find(organizationId, id);
    if (upload?.purpose !== "upload") throw notFound("uploaded file", id);
    return upload;
  }

  /** Throws unless the organization's files, and `moreBytes` beside them, are within its limits. */
  async function checkQuota(tx: Database, organizationId: number, moreBytes = 0): Promise<void> {
    const { bytes, count } = await uploadsOf(tx, organizationId)
      .select(({ fn }) => [fn.sum<number | null>("size").as("bytes"), fn.countAll<number>().as("count")])
      .executeTakeFirstOrThrow();
    if ((bytes ?? 0) + moreBytes <= settings.HANGAR_UPLOADS_MB * MB && count <= MAX_UPLOADS) return;
    const limits = `${MAX_UPLOADS} files and models, of ${settings.HANGAR_UPLOADS_MB} MB in all`;
    throw new HangarError(413, "too_many_files", `An organization can keep ${limits}. Delete some.`);
  }

  /** `alongside` runs first, in the same transaction. */
  async function discard(id: string, alongside: (tx: Database) => Promise<unknown> = async () => {}) {
    await db.transaction().execute(async (tx) => {
      await alongside(tx);
      await tx.deleteFrom("uploads").where("id", "=", id).execute();
    });
    await rm(uploadPath(settings, id), { force: true });
  }

  return {
    find,
    get,
    checkQuota,
    discard,

    /** The id in a URL of one of this server's files. */
    idIn: (url: string) =>
      url.startsWith(publicUrl()) ? /\/api\/public\/(?:files|downloads)\/(\w+)/.exec(url)?.[1] : undefined,

    list: (organizationId: number) =>
      uploadsOf(db, organizationId).selectAll().where("purpose", "=", "upload").orderBy("createdAt").execute(),

    /** Adding under an id that exists gives that file, and reads no content. */
    async add(actor: Actor, fullName: string, content: Content, options: Options = {}): Promise<Upload> {
      const { id = newId("file"), purpose = "upload", maxBytes = MAX_FILE_BYTES } = options;
      const { organizationId } = actor;
      const earlier = await find(organizationId, id);
      if (earlier) return earlier;

      const upload = { id, organizationId, name: fullName.slice(-255), size: 0, purpose, createdAt: Date.now() };
      async function* measured() {
        for await (const chunk of content) {
          if ((upload.size += chunk.length) > maxBytes) throw fileTooLarge(maxBytes);
          yield chunk;
        }
      }
      const path = uploadPath(settings, id);
      await withDraft(path, async (draft, publish) => {
        await pipeline(measured, createWriteStream(draft));
        await publish();
      });
      try {
        await db.transaction().execute(async (tx) => {
          await tx.insertInto("uploads").values(upload).execute();
          await checkQuota(tx, organizationId);
          if (purpose === "upload") await audit(tx, actor, "file.uploaded", id, { name: upload.name });
        });
      } catch (error) {
        await rm(path);
        throw error;
      }
      return upload;
    },

    async delete(actor: Actor, id: string) {
      const { name } = await get(actor.organizationId, id);
      await discard(id, (tx) => audit(tx, actor, "file.deleted", id, { name }));
    },

    async discardExports(before: number) {
      const old = db.selectFrom("uploads").select("id").where("purpose", "=", "export").where("createdAt", "<", before);
      for (const { id } of await old.execute()) await discard(id);
    },

    open: () => discardDrafts(folderOf(settings)),
  };
}
