import { extname } from "node:path";
import { z } from "zod";
import type { Inbound } from "../../adapter.ts";
import { PlatformError } from "../../platform-error.ts";
import { positionAt } from "../../position.ts";
import { callGoogle } from "../google/api.ts";
import { type DriveAddress, type DriveChannel, FILES } from "./config.ts";

/** In the name of each file that we write. The `hangarReply` property marks it too, and survives a new name. */
export const REPLY_MARK = " (Hangar reply)";
const MAX_FOLDER_FILES = 50_000;
const GOOGLE_TYPE = "application/vnd.google-apps.";

/** Google's own documents have no content or ending: they are exported, and match the Office endings. */
const EXPORTS: Record<string, { type: string; ending: string; matches: string[] }> = {
  document: { type: "text/markdown", ending: "md", matches: ["gdoc", "doc", "docx"] },
  presentation: { type: "application/pdf", ending: "pdf", matches: ["gslides", "ppt", "pptx"] },
  spreadsheet: {
    type: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ending: "xlsx",
    matches: ["gsheet", "xls", "xlsx"],
  },
};

const driveFile = z.object({
  id: z.string(),
  name: z.string(),
  mimeType: z.string(),
  modifiedTime: z.string(),
  webViewLink: z.string().optional(),
  properties: z.object({ hangarReply: z.string().optional() }).optional(),
});
type DriveFile = z.infer<typeof driveFile>;

const listed = z.object({ files: z.array(driveFile), nextPageToken: z.string().optional() });

export async function listFolder(channel: DriveChannel, folderId: string, condition = "trashed = false") {
  const query = {
    q: `'${folderId}' in parents and ${condition}`,
    fields: `nextPageToken,files(${Object.keys(driveFile.shape)})`,
    pageSize: "1000",
    supportsAllDrives: "true",
    includeItemsFromAllDrives: "true",
  };
  const files: DriveFile[] = [];
  let pageToken: string | undefined;
  do {
    const page = (await callGoogle(channel, FILES, { query: { ...query, pageToken } })).json(listed);
    files.push(...page.files);
    pageToken = page.nextPageToken;
    if (files.length > MAX_FOLDER_FILES) {
      throw new PlatformError("rejected", `The folder has more than ${MAX_FOLDER_FILES} files. Move some out of it.`);
    }
  } while (pageToken);
  return files;
}

const exportOf = ({ mimeType }: DriveFile) => EXPORTS[mimeType.replace(GOOGLE_TYPE, "")];

function isWatched(file: DriveFile, fileTypes = ""): boolean {
  if (file.mimeType === `${GOOGLE_TYPE}folder` || file.properties?.hangarReply || file.name.includes(REPLY_MARK))
    return false;
  const wanted = fileTypes.toLowerCase().match(/[a-z\d]+/g);
  const endings = exportOf(file)?.matches ?? [extname(file.name).slice(1).toLowerCase()];
  return !wanted || wanted.some((ending) => endings.includes(ending));
}

function messageOfFile(file: DriveFile, folderId: string): Inbound<DriveAddress> {
  const { id, name, mimeType, modifiedTime, webViewLink = `https://drive.google.com/file/d/${id}/view` } = file;
  const exported = exportOf(file);
  const content = exported
    ? { name: `${name}.${exported.ending}`, ref: `${id}/export?mimeType=${exported.type}` }
    : { name, ref: `${id}?alt=media&supportsAllDrives=true` };
  return {
    id: `${id}:${modifiedTime}`,
    thread: id,
    text: `File updated: ${name} at ${webViewLink}`,
    files: exported || !mimeType.startsWith(GOOGLE_TYPE) ? [content] : [],
    payload: { fileId: id, name, mimeType, modifiedTime, webViewLink },
    replyTo: { folderId, name },
  };
}

const keyOf = ({ config }: DriveChannel) => `folder:${config.folderId}`;
const timesOf = (files: DriveFile[]) => Object.fromEntries(files.map(({ id, modifiedTime }) => [id, modifiedTime]));

/** When each file was last changed, as of the last check. What a new folder already holds is not news. */
export const knownFiles = (channel: DriveChannel) =>
  positionAt(channel, keyOf(channel), async () => {
    const { folderId } = channel.config;
    // A search in a folder that does not exist finds nothing, and does not fail.
    if (folderId !== "root")
      await callGoogle(channel, `${FILES}/${folderId}`, { query: { supportsAllDrives: "true" } });
    return timesOf(await listFolder(channel, folderId));
  });

/** Compares whole listings, since a file that is moved in, or uploaded with its old date, is missed by a search by time. */
export async function readFolder(channel: DriveChannel): Promise<void> {
  const { folderId, fileTypes } = channel.config;
  const known = await knownFiles(channel);
  const files = await listFolder(channel, folderId);
  const changed = files.filter(({ id, modifiedTime }) => known[id] !== modifiedTime);
  for (const file of changed.sort((a, b) => a.modifiedTime.localeCompare(b.modifiedTime))) {
    if (isWatched(file, fileTypes)) await channel.accept(messageOfFile(file, folderId));
  }
  // Files that left are remembered while there is room, so that a gap in one listing makes none seem new.
  const earlier = Object.keys(known).length < MAX_FOLDER_FILES ? known : {};
  if (changed.length > 0) await channel.state.set(keyOf(channel), { ...earlier, ...timesOf(files) });
}
