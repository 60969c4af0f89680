import type { Upload } from "../../../catalog/knowledge/uploads.ts";
import { forbidden } from "../../../platform/errors.ts";
import { sha256 } from "../../../platform/ids.ts";
import type { Platform } from "../../../platform/platform.ts";

export const DOWNLOAD_MS = 86_400_000;

type File = Pick<Upload, "id" | "organizationId">;

/** Addresses at which anyone can download a file for a day. They are signed, so none is stored. */
export async function createDownloadUrls({ vault, publicUrl }: Pick<Platform, "vault" | "publicUrl">) {
  const key = await vault.key("downloads");
  const tokenFor = ({ id, organizationId }: File, expiresAt: number) =>
    `${organizationId}.${expiresAt}.${key.sign(`${id} ${organizationId} ${expiresAt}`)}`;

  return {
    urlOf: (file: File, from = Date.now()) =>
      `${publicUrl()}/api/public/downloads/${file.id}?token=${tokenFor(file, from + DOWNLOAD_MS)}`,

    /** The organization whose file the URL opens. */
    check(id: string, token: string): number {
      const [organizationId = 0, expiresAt = 0] = token.split(".").map(Number);
      // Hashed, so that the time taken says nothing of how much was right.
      if (sha256(token) !== sha256(tokenFor({ id, organizationId }, expiresAt)))
        throw forbidden("link_invalid", "This link is not whole, or was not made by this server.");
      if (expiresAt < Date.now()) throw forbidden("link_expired", "This link has expired. Ask for a new one.");
      return organizationId;
    },
  };
}
