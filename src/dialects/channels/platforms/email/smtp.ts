import type { Transporter } from "nodemailer";
import { codeOf, messageOf } from "../../../../platform/errors.ts";
import { smtpThrough } from "../../../../platform/mail.ts";
import { PlatformError } from "../../platform-error.ts";
import { type EmailChannel, endpointOf, TIMEOUTS } from "./config.ts";

export async function withSmtp({ config, addresses }: EmailChannel, use: (smtp: Transporter) => Promise<unknown>) {
  const { createTransport } = await import("nodemailer");
  const { target, proxy, needsTls } = await endpointOf(addresses, config.smtpHost, config.smtpPort);
  const smtp = createTransport({
    ...target,
    ...TIMEOUTS,
    ...smtpThrough(proxy, target),
    secure: config.smtpSecure || config.smtpPort === 465,
    requireTLS: needsTls,
    auth: { user: config.username, pass: config.password },
  });
  try {
    await use(smtp);
  } catch (error) {
    // A reply of 4xx, or none, may pass.
    const permanent = Object(error).responseCode >= 500;
    const kind = !permanent ? "busy" : codeOf(error) === "EAUTH" ? "revoked" : "rejected";
    throw new PlatformError(kind, `SMTP at ${config.smtpHost} failed: ${messageOf(error)}`);
  } finally {
    smtp.close();
  }
}
