import { createHmac } from "node:crypto";
import { HangarError } from "../../../platform/errors.ts";
import { hmacHex, sameSecret } from "../../channels/webhook.ts";

const ENCODED = "whsec_";

/** Standard Webhooks writes a key as `whsec_` and base64. Any other secret is its own key. */
const keyOf = (secret: string) =>
  secret.startsWith(ENCODED) ? Buffer.from(secret.slice(ENCODED.length), "base64") : secret;

export const isUsableSecret = (secret: string) =>
  !secret.startsWith(ENCODED) || (keyOf(secret).length > 0 && ENCODED + keyOf(secret).toString("base64") === secret);

/** For one attempt: the time is part of what is signed. */
export function signatureHeaders(secret: string, id: string, body: string) {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signature = createHmac("sha256", keyOf(secret)).update(`${id}.${timestamp}.${body}`).digest("base64");
  return {
    "webhook-id": id,
    "webhook-timestamp": timestamp,
    "webhook-signature": `v1,${signature}`,
    "x-webhook-signature": hmacHex(secret, body),
  };
}

/** Some senders sign the value that they send rather than its bytes, so its compact JSON counts too. */
export function requireSignature(secret: string, signature: string, body: { bytes: Buffer; value: unknown }): void {
  if ([body.bytes, JSON.stringify(body.value)].some((signed) => sameSecret(signature, hmacHex(secret, signed)))) return;
  throw new HangarError(
    401,
    "invalid_signature",
    "X-Webhook-Signature must be the HMAC-SHA256 of the body under this webhook's secret, in lower-case hex.",
  );
}
