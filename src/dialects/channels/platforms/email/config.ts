import { z } from "zod";
import { type AddressPolicy, checkedRoute, isPublicAddress, normalHost } from "../../../../platform/addresses.ts";
import type { Channel } from "../../adapter.ts";
import { checkInterval, field } from "../../fields.ts";
import type { MailAddress } from "../mail/inbound.ts";

export const TIMEOUTS = { connectionTimeout: 15_000, greetingTimeout: 15_000, socketTimeout: 60_000 };

const host = (description: string) =>
  field.text(description).regex(/^([\w.-]+|[\da-f:]+)$/i, "expected a host name alone, such as mail.example.com");
const port = (description: string) => field.number(description).int().min(1).max(65_535);

export const config = z.object({
  smtpHost: host("The server that sends mail"),
  smtpPort: port("587, or 465 for TLS from the start"),
  smtpSecure: field.flag("Use TLS from the start, not STARTTLS. Always so on port 465").optional(),
  imapHost: host("The server that holds the mailbox"),
  imapPort: port("993 for TLS from the start, or 143"),
  imapSecure: field.flag("Use TLS from the start, not STARTTLS. Always so on port 993").optional(),
  username: field.text("The account's name, on both servers"),
  password: field.secret("The account's password, or an app password"),
  fromEmail: field
    .text("The address that replies come from")
    .regex(/^[^\s@<>,]+@[^\s@<>,]+$/, "expected an address alone, such as help@example.com"),
  checkInterval: checkInterval(5),
  trustAuthResults: field
    .flag("The mail server adds Authentication-Results to every mail. Needed to identify senders, except at Gmail")
    .optional(),
});

export type EmailChannel = Channel<z.infer<typeof config>, MailAddress>;

/** The checked address to connect to. A password crosses the internet only under TLS. */
export async function endpointOf(policy: AddressPolicy, name: string, port: number) {
  const { proxy, addresses } = await checkedRoute(policy, { host: name, port, plainHttp: false });
  const address = (addresses.find(({ family }) => family === 4) ?? addresses[0])?.address;
  const servername = normalHost(name);
  const host = proxy || !address ? servername : address;
  const needsTls = !address || isPublicAddress(address);
  return { target: { host, port, ...(servername !== host && { servername }) }, proxy, needsTls };
}
