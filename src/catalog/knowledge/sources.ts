import { readFile } from "node:fs/promises";
import { badGateway, invalid } from "../../platform/errors.ts";
import type { Outbound } from "../../platform/outbound.ts";
import { asTyped } from "../../sandbox/link/file-names.ts";
import { createSubprocesses } from "../subprocess/subprocesses.ts";
import type { DocumentFile, Extract } from "./formats/file.ts";
import type { FormatTasks } from "./formats/main.ts";
import { tidy } from "./passages.ts";
import { type DocumentDefinition, MAX_FILE_BYTES } from "./schema.ts";
import { fileTooLarge, type Uploads } from "./uploads.ts";

export type Sources = ReturnType<typeof createSources>;
export type Attachments = ReadonlyMap<string, Uint8Array>;

const PARSING = { seconds: 120, subject: "Reading the file" };
const PARSING_MEMORY_MB = 1024;
const DOWNLOAD_MS = 120_000;

/** Gets a document's text from wherever its definition points. */
export function createSources(outbound: Outbound, uploads: Uploads) {
  const parsers = createSubprocesses<FormatTasks>({
    entry: "src/catalog/knowledge/formats/main.ts",
    size: 2,
    memoryMb: PARSING_MEMORY_MB,
  });

  async function download(fileUrl: string): Promise<DocumentFile> {
    const reply = await outbound.request(fileUrl, { maxBytes: MAX_FILE_BYTES, timeoutMs: DOWNLOAD_MS });
    if (!reply.ok) throw badGateway("download_failed", `${reply.url.host} answered ${reply.status} for the file.`);
    const names = [new URL(fileUrl).pathname, reply.url.pathname];
    return { bytes: reply.body, names, mimeTypes: [reply.headers.get("content-type") ?? ""] };
  }

  async function fetchFile(organizationId: number, document: DocumentDefinition, attachments: Attachments) {
    const { attachment, fileUrl = "", fileId = uploads.idIn(fileUrl) } = document;
    if (document.type === "text") return { bytes: Buffer.from(document.content ?? ""), names: [], mimeTypes: [] };
    if (attachment !== undefined)
      return { bytes: attached(attachments, attachment), names: [attachment], mimeTypes: [] };
    if (fileId === undefined) return download(fileUrl);
    const { path, name, size } = await uploads.get(organizationId, fileId);
    if (size > MAX_FILE_BYTES) throw fileTooLarge();
    return { bytes: await readFile(path), names: [name], mimeTypes: [] };
  }

  return {
    async read(organizationId: number, document: DocumentDefinition, attachments: Attachments): Promise<Extract> {
      const { type, name, content = "", mimeType } = document;
      if (type === "text" && mimeType === undefined) return { text: tidy(content) };
      const { bytes, names, mimeTypes } = await fetchFile(organizationId, document, attachments);
      const file = { bytes, names: [...names, name], mimeTypes: [mimeType ?? "", ...mimeTypes] };
      const { text, warning } = await parsers.run("extract", file, PARSING);
      return { text: tidy(text), warning };
    },
    /** The text of a file that belongs to no knowledge base. */
    extract: (file: DocumentFile) => parsers.run("extract", file, PARSING),
    close: parsers.close,
  };
}

/** A browser sends no folder with a file's name, and systems differ in its case and in how they spell its accents. */
const plain = (name: string) => asTyped(name.replace(/^.*[/\\]/, "")).toLowerCase();

function attached(attachments: Attachments, name: string): Uint8Array {
  const alike = [...attachments].filter(([other]) => plain(other) === plain(name));
  const bytes = attachments.get(name) ?? (alike.length === 1 ? alike[0]?.[1] : undefined);
  if (!bytes)
    throw invalid("missing_attachment", `No file named "${name}" was attached. Send it as multipart/form-data.`);
  if (bytes.length > MAX_FILE_BYTES) throw fileTooLarge();
  return bytes;
}
