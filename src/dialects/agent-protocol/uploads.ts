import { extname } from "node:path";
import { lookup } from "mime-types";
import { uploadName } from "../../agents/files.ts";
import type { Knowledge } from "../../catalog/knowledge/knowledge.ts";
import { HangarError, invalid } from "../../platform/errors.ts";

export const MAX_FILE_MB = 25;
export const MAX_TOKENS = 100_000;
const MAX_IMAGE_MB = 5;
const MB = 1024 * 1024;
/** Estimates: each provider counts in its own way. */
const BYTES_PER_TOKEN = 4;
const IMAGE_TOKENS = 1600;

const DOCUMENTS = [
  "pdf",
  "docx",
  "xlsx",
  "csv",
  "tsv",
  "html",
  "htm",
  "md",
  "txt",
  "log",
  "json",
  "xml",
  "yaml",
  "yml",
];
const PICTURES = ["png", "jpg", "jpeg", "gif", "webp"];
export const EXTENSIONS = [...DOCUMENTS, ...PICTURES];

/** How each kind of picture begins, in hex. */
const SIGNATURES = {
  "image/png": /^89504e470d0a1a0a/,
  "image/jpeg": /^ffd8ff/,
  "image/gif": /^474946383[79]61/,
  "image/webp": /^52494646.{8}57454250/,
};

export const extensionOf = (name: string) => extname(name).slice(1).toLowerCase();
export const fileTooLarge = (what = "A file", mb = MAX_FILE_MB) =>
  new HangarError(413, "file_too_large", `${what} can be at most ${mb} MB.`);

/** An upload as a model can take it. `content` is a document's text, or a picture in base64. */
export async function readUpload(knowledge: Knowledge, sentName: string, bytes: Buffer) {
  const name = uploadName(sentName, []);
  const size = bytes.length;
  if (!EXTENSIONS.includes(extensionOf(name))) {
    throw invalid("file_type_refused", `${name} cannot be attached. These types can: ${EXTENSIONS.join(", ")}.`);
  }

  const head = bytes.toString("hex", 0, 12);
  const [picture] = Object.entries(SIGNATURES).find(([, signature]) => signature.test(head)) ?? [];
  if (picture) {
    if (size > MAX_IMAGE_MB * MB) throw fileTooLarge("A picture", MAX_IMAGE_MB);
    return { name, size, mimeType: picture, tokens: IMAGE_TOKENS, content: bytes.toString("base64") };
  }
  if (PICTURES.includes(extensionOf(name))) {
    throw invalid("broken_picture", `${name} is not a PNG, JPEG, GIF or WebP picture.`);
  }

  const { text } = await knowledge.extract({ bytes, names: [name], mimeTypes: [] });
  const tokens = Math.ceil(Buffer.byteLength(text) / BYTES_PER_TOKEN);
  if (tokens > MAX_TOKENS) {
    const advice = "Split it, or put it in a knowledge base.";
    throw invalid("too_many_tokens", `${name} has about ${tokens} tokens, and the limit is ${MAX_TOKENS}. ${advice}`);
  }
  return { name, size, mimeType: lookup(name) || "text/plain", tokens, content: text };
}
