import { Readable } from "node:stream";
import type { FastifyRequest } from "fastify";
import { z } from "zod";
import type { App } from "../../app.ts";
import { sendDownload } from "../../http/files.ts";
import type { Services } from "../../services.ts";
import { mediaTypeOf, readKeptFile } from "../files.ts";
import { instanceId } from "./instances.ts";

const tags = ["Channels"];
const params = z.object({ type: z.string(), instanceId, callback: z.string() });
/** Platforms that fetch media go by its type. None of these can run in a browser. */
const INERT = /^(image\/(png|jpeg|gif|webp)|audio\/|video\/)/;

const bytesOf = ({ body }: FastifyRequest) => (Buffer.isBuffer(body) ? body : Buffer.alloc(0));

/** What platforms call. A signature covers the bytes as they were sent, so nothing here is parsed. */
export function webhookRoutes(
  app: App,
  { channels, db, publicUrl }: Pick<Services, "db" | "channels" | "publicUrl">,
): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async (_: unknown, body: Buffer) => body);

  app.route({
    method: ["GET", "POST", "PUT", "PATCH", "DELETE"],
    url: "/api/agent/channels/:type/:instanceId/:callback",
    // Each adapter checks its platform's signature.
    config: { access: "public" },
    schema: { tags, summary: "Receive a platform's event", security: [], params },
    async handler(request, reply) {
      const { method, headers, params } = request;
      const webhook = {
        method,
        headers,
        callback: params.callback,
        url: new URL(publicUrl() + request.url),
        body: bytesOf(request),
      };
      const {
        status = 200,
        type,
        body,
      } = (await channels.receive(params.type, params.instanceId, webhook)) ?? { body: "" };
      if (type) reply.type(type);
      return reply.status(status).send(body);
    },
  });

  app.post(
    "/api/agent/verification/telegram-bot-webhook",
    { config: { access: async (request) => channels.verification.telegram.verify(request) }, schema: { hide: true } },
    (request) => channels.verification.telegram.receive({ body: bytesOf(request) }),
  );

  app.get(
    "/api/agent/channel-files/:token/:name",
    {
      // The token is the credential.
      config: { access: "public" },
      schema: {
        tags,
        summary: "Download a file that a channel has passed on",
        security: [],
        params: z.object({ token: z.string(), name: z.string() }),
      },
    },
    async ({ params }, reply) => {
      const { name, content } = await readKeptFile(db, params.token);
      const type = mediaTypeOf(name);
      return sendDownload(
        reply.header("content-length", content.length),
        name,
        Readable.from([content]),
        INERT.test(type) ? type : undefined,
      );
    },
  );
}
