import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { codeOf, describeIssues, invalid, messageOf } from "../../../../platform/errors.ts";
import type { App } from "../../../app.ts";
import { formParts } from "../../../http/file-names.ts";
import { id, iso, time } from "../../../rest/schemas.ts";
import type { Services } from "../../../services.ts";
import { deleteAttachment } from "../../attachments.ts";
import { getSession } from "../../resolution.ts";
import { extensionOf, fileTooLarge, MAX_FILE_MB } from "../../uploads.ts";
import { reference } from "../schemas.ts";
import { environmentOf, params, tags } from "./place.ts";
import { flatIdentity } from "./requests.ts";

const LIMITS = { fileSize: MAX_FILE_MB * 1024 * 1024, files: 1, fields: 20, fieldSize: 4096 };

const fieldsSchema = z.object({ userReference: reference, uploadType: z.literal("runtime") });
const FORM = {
  consumes: ["multipart/form-data"],
  body: {
    type: "object",
    properties: {
      file: { type: "string", format: "binary" },
      userReference: { type: "string" },
      uploadType: { type: "string", enum: ["runtime"] },
    },
    required: ["file", "userReference", "uploadType"],
  },
};

const uploadedSchema = z.object({
  fileId: id,
  fileName: z.string(),
  filePath: z.string().describe("A label. It cannot be fetched."),
  fileSize: z.int(),
  mimeType: z.string(),
  extension: z.string(),
  uploadedAt: time,
});

/** The fields may come before the file or after it. */
async function receiveForm(request: FastifyRequest) {
  const missing = invalid("missing_file", 'Send the file as multipart/form-data, in a field named "file".');
  if (!request.isMultipart()) throw missing;
  const given = new Map<string, unknown>();
  let file: { name: string; bytes: Buffer } | undefined;
  try {
    for await (const part of formParts(request, { limits: LIMITS })) {
      if (part.type === "field") given.set(part.fieldname, part.value);
      else if (part.fieldname.toLowerCase() !== "file") part.file.resume();
      else file = { name: part.filename, bytes: await part.toBuffer() };
    }
  } catch (error) {
    if (codeOf(error) === "FST_REQ_FILE_TOO_LARGE") throw fileTooLarge();
    throw invalid("invalid_multipart", `Send one file at a time, in a whole form (${messageOf(error)}).`);
  }
  if (!file) throw missing;
  const fields = fieldsSchema.safeParse(Object.fromEntries(given));
  if (!fields.success) throw invalid("invalid_request", `${describeIssues(fields.error)}.`);
  return { ...file, user: fields.data.userReference };
}

export function attachmentRoutes(app: App, { db, protocol }: Pick<Services, "db" | "protocol">): void {
  app.post(
    "/attachments/upload",
    {
      config: { access: "agents:write", permissions: ["DOCUMENT_UPLOAD"], openApi: FORM },
      schema: {
        tags,
        summary: "Upload a user's file, for a run to include",
        params,
        response: { 200: uploadedSchema },
      },
    },
    async (request) => {
      const environment = await environmentOf(db, request);
      const form = await receiveForm(request);
      const { id, name, size, mimeType, createdAt } = await protocol.attach(
        environment,
        form.user,
        form.name,
        form.bytes,
      );
      const extension = extensionOf(name);
      const file = { fileId: id, fileName: name, filePath: `attachments/${id}.${extension}`, fileSize: size };
      return { ...file, mimeType, extension, uploadedAt: iso(createdAt) };
    },
  );

  app.delete(
    "/attachments/:fileId",
    {
      config: { access: "agents:write", permissions: ["DOCUMENT_UPLOAD"] },
      schema: {
        tags,
        summary: "Delete a user's file",
        description: "If the query or the body names a user or a session, the file must be that user's.",
        params: params.extend({ fileId: id }),
        querystring: flatIdentity,
        body: flatIdentity.nullish(),
        response: { 200: z.object({ message: z.string(), success: z.literal("true"), fileId: id }) },
      },
    },
    async (request) => {
      const { fileId } = request.params;
      const environment = await environmentOf(db, request);
      const identity =
        [request.body, request.query].find((one) => Object.values(one ?? {}).some(Boolean)) ?? request.query;
      const namesSession = identity.sessionId ?? identity.sessionReference;
      const user = namesSession ? (await getSession(db, environment, identity)).user : identity.userReference;
      await deleteAttachment(db, environment.app.id, fileId, user);
      return { message: "The file was deleted.", success: "true" as const, fileId };
    },
  );
}
