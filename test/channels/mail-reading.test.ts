import iconv from "iconv-lite";
import { simpleParser } from "mailparser";
import { describe, expect, test } from "vitest";
import { composeReply } from "../../src/dialects/channels/platforms/mail/compose.ts";
import { messageOfMail } from "../../src/dialects/channels/platforms/mail/inbound.ts";
import { parseMail } from "../../src/dialects/channels/platforms/mail/parse.ts";
import { withoutHistory } from "../../src/dialects/channels/platforms/mail/quotes.ts";
import { AGENT, letter, PASSED } from "./servers/letters.ts";

async function read(raw, authenticates = true) {
  return messageOfMail(await parseMail(await raw), { ownAddresses: [AGENT], authenticates }, "place");
}
const raw = (headers, body = "Hello") =>
  Buffer.concat([Buffer.from(`${[...headers, "From: ann@example.com"].join("\r\n")}\r\n\r\n`), Buffer.from(body)]);

describe("charsets", () => {
  test.each([
    ["windows-1252", "Grüße, 5 € – “so”"],
    ["koi8-r", "Привет, мир"],
    ["shift_jis", "こんにちは世界"],
    ["gb2312", "你好，世界"],
    ["ks_c_5601-1987", "안녕하세요"],
    ["utf-16", "Grüße 👋"],
  ])("a subject and a body in %s", async (charset, text) => {
    const encoded = iconv.encode(text, charset).toString("base64");
    const headers = [
      `Subject: =?${charset}?B?${encoded}?=`,
      `Content-Type: text/plain; charset=${charset}`,
      "Content-Transfer-Encoding: base64",
    ];
    expect((await read(raw(headers, encoded))).text).toBe(`Subject: ${text}\n\n${text}`);
  });

  test("ISO-2022-JP", async () => {
    expect((await read(raw(["Content-Type: text/plain; charset=ISO-2022-JP"], "\x1b$B$3$s$K$A$O\x1b(B"))).text).toBe(
      "こんにちは",
    );
  });

  test.each([
    ["windows-1252", "Schöne Grüße aus Köln"],
    ["windows-1251", "Здравствуйте, пришлите, пожалуйста, счёт за прошлый месяц и договор на следующий год."],
  ])("a body in %s that does not say so", async (charset, text) => {
    expect((await read(raw([], iconv.encode(text, charset)))).text).toBe(text);
  });
});

test("HTML is read when there is no text, without its styles and its quote", async () => {
  const html = `<html><head><title>T</title><style>p{color:red}</style></head><body><p>Caf&eacute; <a href="https://example.com/menu">menu</a></p>
    <table><tr><td>Tea</td><td>3</td></tr></table><div class="gmail_quote"><div>On Mon, 2 Mar 2026 at 09:00, Agent &lt;${AGENT}&gt; wrote:</div>
    <blockquote>Earlier<br>words</blockquote></div></body></html>`;
  expect((await read(letter({ html, inReplyTo: "<a@b>" }))).text).toBe("Café menu (https://example.com/menu)\n\nTea 3");
});

test.each([
  ["Gmail", "yes\n\nOn Mon, Mar 2, 2026 at 9:00 AM Agent <a@b.test> wrote:\n\n> May I?\n>\n> Reply"],
  ["a wrapped attribution", "yes\n\nOn Mon, Mar 2, 2026 at 9:00 AM The Agent <\na@b.test> wrote:\n> May I?"],
  ["a last word on its own line", "yes\n\nOn Mon, Mar 2, 2026 at 9:00 AM The Agent <a@b.test>\nwrote:\n\n> May I?"],
  ["German", "yes\r\n\r\nAm 02.03.2026 um 09:00 schrieb Agent:\r\n> Darf ich?\r\n"],
  ["Japanese", "yes\n\n2026年3月2日(月) 9:00 Agent <a@b.test>:\n> May I?"],
  ["an iPhone", "yes\n\nSent from my iPhone\n\n> On 2 Mar 2026, at 09:00, Agent wrote:\n>\n> May I?"],
  ["Outlook", "yes\n\n________________________________\nFrom: Agent <a@b.test>\nSent: Monday\nTo: Ann\n\nMay I?"],
  ["Outlook in French", "yes\n\nDe : Agent\nEnvoyé : lundi\nÀ : Ann\n\nMay I?"],
  ["a divider", "yes\n\n-----Original Message-----\nMay I?"],
  ["an answer below the quote", "On 2026-03-02, Agent wrote:\n> May I?\n\nyes\n\n-- \nAnn\nExample Ltd"],
  ["a signature below the quote", "yes\n\nAgent <a@b.test> writes:\n> May I?\n\n-- \nAnn"],
])("history is stripped: %s", (_, text) => expect(withoutHistory(text)).toBe("yes"));

test.each([
  "> Which day?\nMonday\n\n> Which room?\nThe blue one",
  "It printed this:\n> error 42\nWhat does it mean?",
  "From: Paris\nTo: Rome\nHow much is it?",
])("the sender's own words stay: %j", (text) => expect(withoutHistory(text)).toBe(text));

test("HTML is read past a large embedded picture", async () => {
  const html = `<img src="data:image/png;base64,${"A".repeat(1e6)}"><p>Below</p>`;
  expect((await read(raw(["Content-Type: text/html"], html))).text).toBe("Below");
});

test("a forwarded mail keeps what it forwards", async () => {
  const text = "Look\n\nFrom: Bob\nDate: Monday\n\nThe invoice is late.";
  expect((await read(letter({ subject: "Fwd: Invoice", references: "<a@b>", text }))).text).toContain(
    "The invoice is late.",
  );
});

test.each([
  "Auto-Submitted: auto-replied",
  "Return-Path: <>",
  "Content-Type: multipart/report; report-type=delivery-status; boundary=b",
  "Precedence: bulk",
  "X-Autoreply: yes",
  "X-Auto-Response-Suppress: All",
  "X-Failed-Recipients: bob@example.com",
  "List-Id: <news.example.com>",
  "Subject: Automatic reply: Question",
  "Subject: =?utf-8?Q?R=C3=A9ponse_automatique_:_Question?=",
  "From: MAILER-DAEMON@example.com",
  "From: no-reply@example.com",
  "From: AGENT@hangar.test",
  `Reply-To: ${AGENT}`,
  "From: undisclosed:;",
])("a mail with %s gets no answer", async (header) => expect(await read(raw([header]))).toBeUndefined());

test.each([
  "Auto-Submitted: no",
  "Subject: Out of office rules?",
  "From: no-reply@example.com\r\nReply-To: bob@example.com",
])("a mail with %j gets one", async (header) => expect((await read(raw([header]))).text).toContain("Hello"));

describe("a sender is proven", () => {
  const results = (...values) => values.map((value) => `Authentication-Results: ${value}`);
  test.each([
    [true, "by DMARC", results(PASSED)],
    [true, "by their domain's DKIM", results("mx.google.com;\r\n dkim=pass header.i=@Example.com header.s=a")],
    [true, "by their domain's SPF", results("mx; spf=pass (mx: (nested) ok) smtp.mailfrom=ann@example.com")],
    [
      true,
      "in Microsoft's form",
      results("spf=none smtp.mailfrom=x.test;dmarc=pass action=none header.from=example.com;compauth=pass"),
    ],
    [false, "with no results", []],
    [
      false,
      "by another domain's signature",
      results("mx; dkim=pass header.d=evil-example.com; spf=pass smtp.mailfrom=example.com@evil.test"),
    ],
    [false, "when DMARC failed", results("mx; spf=pass smtp.mailfrom=example.com; dmarc=fail header.from=example.com")],
    [false, "by a header of their own", results("mx; dmarc=none header.from=example.com", PASSED)],
    [false, "by a comment", results("mx; spf=fail (a; dmarc=pass header.from=example.com ) smtp.mailfrom=evil.test")],
    [
      false,
      "by a quoted address",
      results('mx; spf=pass smtp.mailfrom="a; dmarc=pass header.from=example.com "@evil.test'),
    ],
    [false, "with two From headers", [...results(PASSED), "From: boss@example.com"]],
  ])("%s %s", async (proven, _, headers) => expect((await read(raw(headers))).sender.unproven).toBe(!proven));

  test("false on a server that is not known to check", async () => {
    expect((await read(raw(results(PASSED)), false)).sender.unproven).toBe(true);
  });
});

describe("threads", () => {
  const reply = { id: "0".repeat(24), kind: "answer", text: "Hi", markdown: "Hi", files: [] };
  const first = () => read(letter({ messageId: "<first@example.com>", subject: "Größe", text: "Hi" }));

  test("an answer that names only our reply stays in the thread, and our reply is never read", async () => {
    const { thread, replyTo } = await first();
    const ours = await simpleParser(await composeReply(AGENT, replyTo, reply));
    expect(ours).toMatchObject({
      subject: "Re: Größe",
      inReplyTo: "<first@example.com>",
      references: "<first@example.com>",
    });
    expect((await read(letter({ inReplyTo: ours.messageId, text: "More" }))).thread).toBe(thread);
    expect(await read(composeReply("other@hangar.test", replyTo, reply))).toBeUndefined();
  });

  test.each([
    { from: "eve@example.com" },
    { replyTo: "eve@example.com" },
    { headers: { "Authentication-Results": PASSED } },
  ])("a mail with %j does not join it", async (fields) => {
    expect((await read(letter({ inReplyTo: "<first@example.com>", ...fields }))).thread).not.toBe(
      (await first()).thread,
    );
  });

  test("a subject cannot add a header, and an answer cannot load or run anything", async () => {
    const { replyTo } = await read(raw(["Subject: =?utf-8?Q?Hi=0D=0ABcc:_eve@example.com?="]));
    const markdown = "**Bold** <script>x</script>\n\n<img src=a>\n\n![p](https://example.com/p.png) [j](javascript:x)";
    const ours = await simpleParser(await composeReply(AGENT, replyTo, { ...reply, markdown }));
    expect(ours.bcc).toBeUndefined();
    expect(ours.html).toContain("<strong>Bold</strong> &lt;script&gt;");
    expect(ours.html).not.toMatch(/<img|<script|javascript:/);
  });

  test("a file too large for a mail goes as a link", async () => {
    const file = {
      name: "big.zip",
      mediaType: "application/zip",
      content: Buffer.alloc(19e6),
      url: "https://hangar.test/f",
    };
    const ours = await simpleParser(await composeReply(AGENT, (await first()).replyTo, { ...reply, files: [file] }));
    expect(ours).toMatchObject({ attachments: [], text: expect.stringContaining("big.zip: https://hangar.test/f") });
  });
});

test("a mail that cannot be read says why, and keeps its sender", async () => {
  const parts = raw(["Content-Type: multipart/mixed; boundary=b"], "--b\r\n\r\nx\r\n".repeat(1500));
  expect(await read(parts)).toMatchObject({
    text: expect.stringContaining("too many parts"),
    sender: { id: "ann@example.com" },
  });
  expect((await read(raw([], Buffer.alloc(41 * 2 ** 20, "a")))).text).toContain("larger than 40 MB");
});
