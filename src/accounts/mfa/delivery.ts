import { trustedConnections } from "../../platform/connections.ts";
import { badGateway, conflict, messageOf } from "../../platform/errors.ts";
import { canSendMail, sendMail } from "../../platform/mail.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Settings } from "../../platform/settings.ts";
import { METHODS, type Method } from "./factors.ts";

const TIMEOUT_MS = 15_000;

export function usableMethods(settings: Settings): Method[] {
  const sms = settings.TWILIO_ACCOUNT_SID && settings.TWILIO_AUTH_TOKEN && settings.TWILIO_FROM;
  return METHODS.filter((method) => ({ email: canSendMail(settings), totp: true, sms })[method]);
}

export function requireUsable(settings: Settings, method: Method): void {
  if (usableMethods(settings).includes(method)) return;
  const missing = method === "sms" ? "TWILIO_ACCOUNT_SID, TWILIO_AUTH_TOKEN and TWILIO_FROM" : "SMTP_HOST";
  throw conflict("method_unavailable", `This server cannot send codes that way until its operator sets ${missing}.`);
}

async function sendSms(
  { settings, addresses }: Pick<Platform, "settings" | "addresses">,
  to: string,
  text: string,
): Promise<void> {
  const { TWILIO_ACCOUNT_SID: account, TWILIO_AUTH_TOKEN: token, TWILIO_FROM: from = "" } = settings;
  const failed = (cause: string) => badGateway("sms_failed", `The text message was not sent (${cause}).`);
  const { fetch } = await import("undici");
  const reply = await fetch(`${settings.HANGAR_TWILIO_URL}/2010-04-01/Accounts/${account}/Messages.json`, {
    method: "POST",
    headers: { authorization: `Basic ${Buffer.from(`${account}:${token}`).toString("base64")}` },
    body: new URLSearchParams({ To: to, Body: text, [from.startsWith("MG") ? "MessagingServiceSid" : "From"]: from }),
    dispatcher: await trustedConnections(addresses),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((error) => Promise.reject(failed(messageOf(error.cause ?? error))));
  const { code } = Object(await reply.json().catch(() => ({})));
  if (reply.ok) return;
  // Twilio's own words can repeat the number, or name the operator's account.
  const hint = [21_211, 21_614].includes(code) ? ": this is not a mobile number" : "";
  throw failed(`Twilio's error ${Number(code) || reply.status}${hint}`);
}

export function deliverCode(
  platform: Pick<Platform, "settings" | "addresses" | "publicUrl">,
  method: Method,
  to: string,
  code: string,
): Promise<void> {
  const text = `${code} is your Hangar code. It works once, within 10 minutes.`;
  if (method === "sms") return sendSms(platform, to, text);
  const warning = "If you are not signing in, someone else knows your password: change it.";
  return sendMail(platform, { to, subject: "Your Hangar sign-in code", text: `${text}\n\n${warning}\n` });
}
