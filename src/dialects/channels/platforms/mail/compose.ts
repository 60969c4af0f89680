import { domainToASCII } from "node:url";
import type { OutgoingFile, Reply } from "../../adapter.ts";
import { htmlOf } from "../../text/html.ts";
import { domainOf } from "./headers.ts";
import type { MailAddress } from "./inbound.ts";

/** In base64 this stays under the 25 MB that most servers take. Further files go as links. */
const MAX_ATTACHED_BYTES = 18_000_000;

export async function composeReply(from: string, address: MailAddress, reply: Reply): Promise<Buffer> {
  const { default: MailComposer } = await import("nodemailer/lib/mail-composer");
  const attached: OutgoingFile[] = [];
  let links = "";
  let room = MAX_ATTACHED_BYTES;
  for (const file of reply.files) {
    if (file.content.length > room) links += `\n\n${file.name}: ${file.url}`;
    else {
      attached.push(file);
      room -= file.content.length;
    }
  }
  const { to, subject, references, root } = address;
  return new MailComposer({
    from,
    to: { name: "", address: to },
    subject: /^re:/i.test(subject) ? subject : `Re: ${subject}`.trim(),
    messageId: `<hangar.${reply.id}.${root}@${domainToASCII(domainOf(from))}>`,
    inReplyTo: references.at(-1),
    references,
    // These keep the other side's out-of-office reply away.
    headers: { "Auto-Submitted": "auto-replied", "X-Auto-Response-Suppress": "All" },
    text: reply.text + links,
    html: await htmlOf(reply.markdown + links),
    attachments: attached.map(({ name, mediaType, content }) => ({ filename: name, contentType: mediaType, content })),
  })
    .compile()
    .build();
}
