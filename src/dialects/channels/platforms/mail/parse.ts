import type { ParsedMail } from "mailparser";
import { guessEncoding } from "../../../../catalog/knowledge/formats/encoding.ts";
import type { IncomingFile } from "../../adapter.ts";

/** As it travels, which leaves room for 25 MB of files. */
export const MAX_MAIL_BYTES = 40 * 1024 * 1024;
/** Anyone can send a mail, so the work of reading one is bounded. */
const MAX_BODY_LENGTH = 300_000;
const MAX_HTML_DEPTH = 100;
/** A picture in the text that is smaller than this is a logo or an icon. */
const MIN_PICTURE_BYTES = 8192;
const OPTIONS = { skipHtmlToText: true, skipTextToHtml: true, keepCidLinks: true, checksumAlgo: false } as const;

async function parse(raw: Buffer): Promise<ParsedMail> {
  const { simpleParser } = await import("mailparser");
  const mail = await simpleParser(raw, OPTIONS);
  if (!`${mail.text}${mail.html}`.includes("\ufffd")) return mail;
  // It may have named no charset, and not be UTF-8.
  return simpleParser(raw, { ...OPTIONS, defaultTextCharset: await guessEncoding(raw) });
}

/** A mail whose body cannot be had: its text says why, so that the sender hears of it. */
export async function parseHeaders(raw: Buffer, reason: string): Promise<ParsedMail | undefined> {
  const [headers = ""] = raw.toString("latin1", 0, 256 * 1024).split(/\r?\n\r?\n/, 1);
  const mail = await parse(Buffer.from(`${headers}\r\n\r\n`, "latin1")).catch(() => undefined);
  return mail && { ...mail, attachments: [], text: `[This mail could not be read: ${reason}.]` };
}

export const TOO_LARGE = `it is larger than ${MAX_MAIL_BYTES / 1024 / 1024} MB`;

export const parseMail = (raw: Buffer) =>
  raw.length > MAX_MAIL_BYTES
    ? parseHeaders(raw, TOO_LARGE)
    : parse(raw).catch(() => parseHeaders(raw, "it is damaged, or has too many parts"));

export async function textOf({ text, html }: ParsedMail): Promise<string> {
  if (text?.trim() || !html) return text?.trim().slice(0, MAX_BODY_LENGTH) ?? "";
  const { convert } = await import("html-to-text");
  const headings = ["h1", "h2", "h3", "h4", "h5", "h6"];
  return convert(html.replace(/;base64,[\w+/=]*/g, "").slice(0, MAX_BODY_LENGTH), {
    wordwrap: false,
    limits: { maxDepth: MAX_HTML_DEPTH },
    formatters: {
      cell(element, walk, builder) {
        walk(element.children, builder);
        builder.addInline(" ");
      },
    },
    selectors: [
      { selector: "a", options: { hideLinkHrefIfSameAsText: true, linkBrackets: ["(", ")"] } },
      { selector: "tr", format: "block", options: { leadingLineBreaks: 1, trailingLineBreaks: 1 } },
      ...["td", "th"].map((selector) => ({ selector, format: "cell" })),
      ...["img", "title"].map((selector) => ({ selector, format: "skip" })),
      ...headings.map((selector) => ({ selector, options: { uppercase: false } })),
    ],
  }).trim();
}

export async function filesOf({ attachments }: ParsedMail): Promise<IncomingFile[]> {
  const { extension } = await import("mime-types");
  return attachments
    .filter(({ contentType }) => !/(pkcs7|pgp)-signature$/.test(contentType))
    .filter(({ related, size }) => !related || size >= MIN_PICTURE_BYTES)
    .map(({ filename, contentType, content }, index) => ({
      name: filename || `attachment-${index + 1}.${extension(contentType) || "bin"}`,
      content,
    }));
}
