import { lookup } from "mime-types";
import type { Database } from "../../platform/database.ts";
import { HangarError } from "../../platform/errors.ts";
import { newSecret, sha256 } from "../../platform/ids.ts";
import type { Platform } from "../../platform/platform.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    /** Files on their way in or out. `id` is the hash of the token that fetches one. */
    channelFiles: { id: string; messageSeq: number; name: string; createdAt: number; content: Buffer };
  }
}

export interface NamedFile {
  name: string;
  content: Buffer;
}

export interface KeptFile {
  name: string;
  token: string;
}

export const FILE_DAYS = 7;

export const mediaTypeOf = (name: string) => lookup(name) || "application/octet-stream";

export async function keepFile(
  tx: Database,
  messageSeq: number,
  file: NamedFile,
  token = newSecret(),
): Promise<KeptFile> {
  const { name, content } = file;
  await tx
    .insertInto("channelFiles")
    .values({ id: sha256(token), messageSeq, name, content, createdAt: Date.now() })
    .execute();
  return { name, token };
}

export const readKeptFile = (db: Database, token: string): Promise<NamedFile> =>
  db
    .selectFrom("channelFiles")
    .select(["name", "content"])
    .where("id", "=", sha256(token))
    .executeTakeFirstOrThrow(
      () => new HangarError(404, "file_not_found", `This file is gone: files are kept for ${FILE_DAYS} days.`),
    );

export const describeFile = ({ publicUrl }: Pick<Platform, "publicUrl">, { name, token }: KeptFile) => ({
  name,
  mediaType: mediaTypeOf(name),
  url: `${publicUrl()}/api/agent/channel-files/${token}/${encodeURIComponent(name.toWellFormed())}`,
});
