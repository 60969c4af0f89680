import { createHmac } from "node:crypto";
import { unauthorized } from "../../../../platform/errors.ts";
import type { Webhook } from "../../adapter.ts";
import { headerOf, sameSecret } from "../../webhook.ts";

/** Twilio signs the URL and then each posted field in order of name. It may write the URL with or without its port. */
export function verifyTwilio(request: Webhook, authToken: string): void {
  const { protocol, hostname, port, pathname, search } = request.url;
  const form = new URLSearchParams(request.body.toString());
  const fields = [...new Set(form.keys())]
    .sort()
    .flatMap((name) => [...new Set(form.getAll(name))].sort().map((value) => name + value))
    .join("");
  const signatures = [hostname, `${hostname}:${port || (protocol === "https:" ? 443 : 80)}`].map((host) =>
    createHmac("sha1", authToken).update(`${protocol}//${host}${pathname}${search}${fields}`).digest("base64"),
  );
  if (!signatures.some((signature) => sameSecret(headerOf(request, "x-twilio-signature"), signature))) {
    throw unauthorized(
      "X-Twilio-Signature does not match. It covers the URL, which must start with HANGAR_PUBLIC_URL.",
    );
  }
}
