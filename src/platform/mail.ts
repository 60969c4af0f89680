import { badGateway, messageOf } from "./errors.ts";
import type { Endpoint } from "./hosts.ts";
import type { Platform } from "./platform.ts";
import { proxyFor } from "./proxies.ts";
import { dialProxy } from "./proxy-tunnel.ts";
import type { Settings } from "./settings.ts";

export interface Mail {
  to: string;
  subject: string;
  text: string;
}

const IMPLICIT_TLS_PORT = 465;
const TIMEOUT_MS = 15_000;
const THIS_MACHINE = ["localhost", "127.0.0.1", "::1"];

export const canSendMail = (settings: Settings) => settings.SMTP_HOST !== undefined;

/** The options with which nodemailer connects through the proxy, if there is one. */
export function smtpThrough(proxy: URL | undefined, target: Endpoint) {
  if (!proxy) return {};
  const getSocket = (_: unknown, done: (error: Error | null, socket?: object) => void) =>
    void dialProxy(proxy, target).then((connection) => done(null, { connection }), done);
  return { getSocket };
}

/** Sends plain text through the operator's SMTP server. */
export async function sendMail(
  { settings, addresses, publicUrl }: Pick<Platform, "settings" | "addresses" | "publicUrl">,
  mail: Mail,
): Promise<void> {
  const { SMTP_HOST: host = "", SMTP_PORT: port, SMTP_USER: user, SMTP_PASS: pass, SMTP_FROM: from } = settings;
  const target = { host, port, plainHttp: false };
  const { createTransport } = await import("nodemailer");
  const transport = createTransport({
    host,
    port,
    secure: port === IMPLICIT_TLS_PORT,
    // A password never crosses a network in the clear.
    requireTLS: user !== undefined && !THIS_MACHINE.includes(host),
    auth: user === undefined ? undefined : { user, pass },
    connectionTimeout: TIMEOUT_MS,
    greetingTimeout: TIMEOUT_MS,
    socketTimeout: TIMEOUT_MS,
    ...smtpThrough(proxyFor(addresses.proxies, target), target),
  });
  try {
    await transport.sendMail({
      ...mail,
      from: from ?? { name: "Hangar", address: `hangar@${new URL(publicUrl()).hostname}` },
      headers: { "auto-submitted": "auto-generated" },
    });
  } catch (error) {
    throw badGateway("mail_failed", `The mail was not sent (${messageOf(error)}). Check the server's SMTP_ settings.`);
  }
}
