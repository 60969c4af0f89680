import type { FastifyRequest } from "fastify";
import { HangarError, invalid, messageOf } from "../../../platform/errors.ts";
import { formParts } from "../../http/file-names.ts";

const MB = 1024 * 1024;
export const MAX_DSL_BYTES = 64 * MB;
const MAX_UPLOAD_BYTES = 256 * MB;
const MAX_PARTS = 2000;

const tooLarge = (message: string) => new HangarError(413, "body_too_large", message);

/** The definition as the bytes that were sent, whatever their encoding, and the files that came with it. */
export async function receiveImport(request: FastifyRequest) {
  const attachments = new Map<string, Buffer>();
  if (!request.isMultipart()) return { bytes: (request.body as Buffer | undefined) ?? Buffer.alloc(0), attachments };

  let bytes: Buffer | undefined;
  for (const { field, name, content } of await readParts(request)) {
    if (field === "dsl" && bytes) throw invalid("invalid_multipart", 'Send one field named "dsl", not several.');
    if (field === "dsl") bytes = content;
    else if (name && attachments.has(name))
      throw invalid("invalid_multipart", `Two attached files are named "${name}".`);
    else if (name) attachments.set(name, content);
  }
  if (!bytes) throw invalid("missing_dsl", 'Send the definition in a field named "dsl".');
  if (bytes.length > MAX_DSL_BYTES) throw tooLarge(`The definition is larger than ${MAX_DSL_BYTES / MB} MB.`);
  return { bytes, attachments };
}

async function readParts(request: FastifyRequest) {
  const limits = { fileSize: Infinity, parts: MAX_PARTS + 1, files: MAX_PARTS + 1 };
  const parts: { field: string; name: string; content: Buffer }[] = [];
  let total = 0;
  try {
    // As a plain field, the definition would be read as UTF-8 and cut at a megabyte.
    for await (const part of formParts(request, { limits, isPartAFile: () => true })) {
      if (part.type !== "file") continue;
      const chunks: Buffer[] = [];
      for await (const chunk of part.file) {
        total += chunk.length;
        if (total > MAX_UPLOAD_BYTES || parts.length >= MAX_PARTS) {
          throw tooLarge(`An import can have ${MAX_PARTS} files, of ${MAX_UPLOAD_BYTES / MB} MB in all.`);
        }
        chunks.push(chunk);
      }
      parts.push({ field: part.fieldname, name: part.filename, content: Buffer.concat(chunks) });
    }
    return parts;
  } catch (error) {
    throw error instanceof HangarError
      ? error
      : invalid("invalid_multipart", `The upload is broken: ${messageOf(error)}.`);
  }
}
