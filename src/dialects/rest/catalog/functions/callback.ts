import { parse as parseForm } from "node:querystring";
import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { createRateLimiter } from "../../../../platform/rate-limit.ts";
import { decodeText } from "../../../../platform/text.ts";
import type { App } from "../../../app.ts";
import { tooManyRequests } from "../../../http/access.ts";
import { parseJson } from "../../../http/json.ts";
import type { Services } from "../../../services.ts";

const MAX_BODY_BYTES = 1024 * 1024;
const PER_MINUTE = 3000;
/** What services call the id that stays the same when they deliver an event again. */
const DELIVERY_HEADERS = ["idempotency-key", "webhook-id", "x-github-delivery"];

const params = z.object({ id: z.string(), secret: z.string() });

/** JSON, a form or plain text. `curl -d` labels its JSON as a form. */
function payloadOf(type: string, bytes: Buffer): unknown {
  const text = decodeText(bytes, "The body");
  const isForm = /x-www-form-urlencoded/i.test(type);
  if (/json/i.test(type) || (isForm && /^\s*[{[]/.test(text))) return parseJson(bytes);
  if (isForm) return { ...parseForm(text, "&", "=", { maxKeys: 0 }) };
  try {
    return parseJson(bytes);
  } catch {
    return text;
  }
}

export function callbackRoute(app: App, { automation: { triggers } }: Pick<Services, "automation">): void {
  const deliveries = createRateLimiter(PER_MINUTE, 60_000);

  function triggerOf(request: FastifyRequest) {
    const { id, secret } = params.parse(request.params);
    return triggers.authenticate(id, secret);
  }

  async function access(request: FastifyRequest, reply: FastifyReply) {
    const { allowed, resetAt } = deliveries(String((await triggerOf(request)).id));
    if (!allowed) throw tooManyRequests(reply, resetAt, `A trigger takes ${PER_MINUTE} callbacks a minute.`);
  }

  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async ({ headers }: FastifyRequest, body: Buffer) =>
    payloadOf(headers["content-type"] ?? "", body),
  );

  app.post(
    "/api/triggers/:id/:secret",
    {
      config: { access },
      bodyLimit: MAX_BODY_BYTES,
      schema: {
        tags: ["Triggers"],
        summary: "Fire a trigger",
        description: "The body is the event, as JSON, a form or text. The reply comes once it is stored.",
        security: [],
        params,
        response: { 200: z.object({ eventId: z.string() }) },
      },
    },
    async (request) => {
      const key = DELIVERY_HEADERS.map((name) => request.headers[name]?.toString()).find(Boolean);
      return { eventId: await triggers.receive(await triggerOf(request), { payload: request.body ?? {}, key }) };
    },
  );
}
