import type { Readable } from "node:stream";
import type { FastifyReply, FastifyRequest } from "fastify";
import { type HangarError, invalid, messageOf } from "../../platform/errors.ts";
import { attachmentNamed, formParts } from "./file-names.ts";

export const FILE_BODY = {
  consumes: ["multipart/form-data"],
  body: { type: "object", properties: { file: { type: "string", format: "binary" } }, required: ["file"] },
};

const broken = (error: unknown): HangarError =>
  invalid("invalid_multipart", `The upload is broken: ${messageOf(error)}.`);

/** The multipart field `file`. Its content yields one byte past `maxBytes`, so that the reader can tell an oversized file. */
export async function receiveFile(request: FastifyRequest, maxBytes: number) {
  const missing = invalid("missing_file", 'Send the file as multipart/form-data, in a field named "file".');
  if (!request.isMultipart()) throw missing;
  const parts = formParts(request, { limits: { fileSize: maxBytes + 1, fields: 20, fieldSize: 65_536 } });
  const fields = new Map<string, string>();
  async function nextFile() {
    while (true) {
      const { done, value: part } = await parts.next().catch((error) => Promise.reject(broken(error)));
      if (done) return undefined;
      if (part.type === "file") return part;
      fields.set(part.fieldname, String(part.value));
    }
  }
  const part = await nextFile();
  if (part?.fieldname !== "file") throw missing;

  /** A field may follow the file, so ask only once the content has been read. */
  async function field(name: string) {
    const another = await nextFile();
    another?.file.resume();
    if (another) throw invalid("invalid_multipart", "Send one file in each request.");
    return fields.get(name);
  }

  async function* content(file: Readable): AsyncGenerator<Buffer> {
    try {
      yield* file.iterator({ destroyOnReturn: false });
    } catch (error) {
      throw broken(error);
    }
  }
  // A client that is still sending would not get to read a refusal.
  return {
    name: part.filename,
    content: content(part.file),
    field,
    discard: () => void part.file.resume(),
  };
}

/** Sends a file that an agent made. Whatever it holds, a browser saves it and never runs it on our origin. */
export function sendDownload(
  reply: FastifyReply,
  path: string,
  content: Readable,
  type = "application/octet-stream",
): FastifyReply {
  return reply
    .type(type)
    .header("content-disposition", attachmentNamed(path.split("/").at(-1) ?? ""))
    .header("content-security-policy", "sandbox; default-src 'none'")
    .send(content);
}
