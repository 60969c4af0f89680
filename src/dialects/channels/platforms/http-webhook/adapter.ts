import { randomUUID } from "node:crypto";
import { z } from "zod";
import { HangarError, invalid, unauthorized } from "../../../../platform/errors.ts";
import { defineAdapter, type Reply, type Webhook } from "../../adapter.ts";
import { field } from "../../fields.ts";
import { plain } from "../../text/markup.ts";
import { formOf, headerOf, hmacHex, isForm, jsonOf, sameSecret } from "../../webhook.ts";
import { pick, readPayload } from "./payload.ts";

interface Caller {
  requestId: string;
  sessionId: string;
  responseUrl?: string | undefined;
}

const SYNC_MS = 30_000;
const SIGNATURE_HEADERS = ["x-webhook-signature", "x-hub-signature-256", "x-signature"];
const ID_HEADERS = ["idempotency-key", "webhook-id", "x-github-delivery"];

function isHeaders(text: string): boolean {
  try {
    return Boolean(new Headers(z.record(z.string(), z.string()).parse(JSON.parse(text))));
  } catch {
    return false;
  }
}

function verify(request: Webhook, secret: string): void {
  const expected = hmacHex(secret, request.body);
  const given = SIGNATURE_HEADERS.map((name) =>
    headerOf(request, name)
      .toLowerCase()
      .replace(/^sha256=/, ""),
  );
  if (!given.some((signature) => sameSecret(signature, expected))) {
    throw unauthorized("X-Webhook-Signature must be the body's HMAC-SHA256 under webhookSecret, in hexadecimal.");
  }
}

/** `curl -d` labels JSON as a form. */
function bodyOf(request: Webhook): unknown {
  if (request.body.length === 0) throw invalid("invalid_json", 'Send a body, such as {"message": "Hello"}.');
  const looksLikeJson = /^\s*[{[]/.test(request.body.toString("utf8", 0, 100));
  if (!looksLikeJson && isForm(request)) return formOf(request);
  return !looksLikeJson && /^text\//i.test(headerOf(request, "content-type"))
    ? request.body.toString()
    : jsonOf(request);
}

const STATUS = { answer: "success", question: "input_required", notice: "notice", failure: "error" };

const responseOf = ({ requestId, sessionId }: Caller, reply: Pick<Reply, "kind" | "markdown" | "files">) => ({
  status: STATUS[reply.kind],
  requestId,
  sessionId,
  response: reply.markdown,
  files: reply.files.map(({ name, mediaType, url }) => ({ name, mediaType, url })),
});

export const httpWebhook = defineAdapter<Caller>()({
  id: "http-webhook",
  name: "HTTP webhook",
  description: "Takes a message from any program, and answers in the response or to a URL.",
  setup: {
    title: "Call the webhook",
    webhookRequired: true,
    steps: [
      'POST JSON such as {"message": "Hello", "sessionId": "order-17"} to the webhook URL.',
      "With webhookSecret set, send the body's HMAC-SHA256 in X-Webhook-Signature.",
      "Turn on syncResponse to get the answer at once, or give a responseUrl to have it posted.",
    ],
  },
  config: z.object({
    webhookSecret: field.secret("Signs requests and responses with HMAC-SHA256").optional(),
    syncResponse: field.flag("Wait up to 30 seconds, and answer in the response").default(false),
    responseWebhookUrl: field.url("Where answers go when the request has no responseUrl").optional(),
    responseHeaders: field
      .secret("Headers for responseWebhookUrl, as a JSON object")
      .refine(isHeaders, 'expected a JSON object of headers, such as {"Authorization": "Bearer …"}')
      .optional(),
    messageField: field.text("The path of the message in the body, such as data.message").optional(),
    sessionIdField: field.text("The path of the value that names the conversation").optional(),
  }),
  identity: "webhook",
  guarded: ({ webhookSecret }) => webhookSecret !== undefined,
  warning: ({ webhookSecret }) =>
    webhookSecret ? undefined : "Without webhookSecret, anyone who learns the webhook URL can send messages.",
  format: () => ({ markup: plain, maxLength: Infinity }),
  attachesFiles: true,

  async receive(channel, request) {
    const { config } = channel;
    if (config.webhookSecret) verify(request, config.webhookSecret);
    if (request.method !== "POST") throw new HangarError(405, "method_not_allowed", "Send the message with POST.");
    const body = bodyOf(request);
    const givenId = ID_HEADERS.map((name) => headerOf(request, name)).find(Boolean) ?? pick(body, ["messageId"]);
    const requestId = givenId ?? randomUUID();
    const { text, userId, responseUrl, sessionId = requestId } = readPayload(body, config);
    const replyTo = { requestId, sessionId, responseUrl };
    await channel.accept({
      id: requestId,
      thread: sessionId,
      text,
      sender: { id: userId ?? sessionId, unproven: !config.webhookSecret },
      payload: z.record(z.string(), z.unknown()).safeParse(body).data,
      replyTo,
    });

    if (!config.syncResponse)
      return { body: { status: "accepted", requestId, message: "The message is stored, and will be answered." } };
    const reply = await channel.awaitReply(requestId, SYNC_MS);
    if (reply) return { body: responseOf(replyTo, reply) };
    const message = "There is no answer yet. It will go to the response URL, if there is one.";
    return { status: 202, body: { status: "timeout", requestId, message } };
  },

  postOf(config, to, reply) {
    const url = to.responseUrl ?? config.responseWebhookUrl;
    if (!url) return undefined;
    const body = JSON.stringify(responseOf(to, reply));
    // These can hold a credential, and without a secret anyone can name the URL.
    const trusted = config.responseWebhookUrl
      ? new URL(url).origin === new URL(config.responseWebhookUrl).origin
      : config.webhookSecret;
    const headers = {
      ...(trusted && JSON.parse(config.responseHeaders ?? "{}")),
      "idempotency-key": reply.id,
      ...(config.webhookSecret && { "x-webhook-signature": hmacHex(config.webhookSecret, body) }),
    };
    return { url, headers, body };
  },
});
