import type { z } from "zod";
import type { Channel } from "../../adapter.ts";
import { checkInterval, field } from "../../fields.ts";
import { credentials } from "../google/api.ts";

export const FILES = "/drive/v3/files";

export const config = credentials.extend({
  folderId: field
    .text("The folder to watch: its id, or its address")
    .transform((given) => /\/folders\/([\w-]+)/.exec(given)?.[1] ?? given)
    .refine((id) => /^[\w-]+$/.test(id), "expected the id of a Drive folder, or its address"),
  checkInterval: checkInterval(10),
  fileTypes: field.text("Only files with these endings, such as pdf,docx").optional(),
  webhookUrl: field
    .url("Where Drive pushes notices. Give this channel's webhook URL, and it checks at once")
    .optional(),
});

/** The file that is answered. */
export interface DriveAddress {
  folderId: string;
  name: string;
}

export type DriveChannel = Channel<z.infer<typeof config>, DriveAddress>;
