const isQuoted = (line: string) => line.startsWith(">");
const isBlank = (line: string) => line.trim() === "";

const DIVIDER =
  /^-{2,} ?(original message|ursprüngliche nachricht|message d'origine|mensaje original|messaggio originale|mensagem original|oorspronkelijk bericht|исходное сообщение|原始邮件) ?-{2,}$/i;
const FROM = /^\*?(from|von|de|da|van|från|fra|od|от|差出人|发件人|寄件者|보낸 사람)\s?[:：]/i;
const SENT =
  /^\*?(sent|date|gesendet|datum|envoyé|enviad[oa]( el| em)?|fecha|inviato|verzonden|skickat|sendt|wysłano|отправлено|送信日時|发送时间|寄件日期|보낸 날짜)\s?[:：]/i;
const RULE = /^[_-]{10,}$/;
const DEVICE = /^(sent from my \w+( \w+)?|get outlook for (ios|android)\b.*)$/i;
const MAX_ATTRIBUTION_LENGTH = 300;
const MAX_SIGNATURE_LINES = 15;

/** Outlook marks no line as quoted: all that follows a divider, or a block of headers, is history. */
function beforeUnmarkedHistory(lines: string[]): string[] {
  const start = lines.findIndex(
    (line, at) =>
      DIVIDER.test(line.trim()) || (FROM.test(line) && lines.slice(at + 1, at + 4).some((next) => SENT.test(next))),
  );
  return start < 0 ? lines : lines.slice(0, start);
}

/** "On Monday, Ann <ann@example.com> wrote:", in any language, ends in a colon and holds a date or an address. */
function attributionStart(lines: string[], quoteStart: number): number {
  const end = lines.slice(0, quoteStart).findLastIndex((line) => !isBlank(line));
  const last = lines[end]?.trim() ?? "";
  if (last.length > MAX_ATTRIBUTION_LENGTH || !/[:：]$/.test(last)) return quoteStart;
  const dated = /\b(19|20)\d\d\b|\d:\d\d/;
  if (dated.test(last)) return end;
  // A long one is wrapped, after its date.
  if (dated.test(lines[end - 1] ?? "") && /@|^\S+$/.test(last)) return end - 1;
  return /@.*>|\b(wrote|writes)\b/.test(last) ? end : quoteStart;
}

/** The last quote goes. So does the only one, above the answer. Quotes between answers stay, as those refer to them. */
function withoutMarkedHistory(lines: string[]): string[] {
  const last = lines.findLastIndex(isQuoted);
  if (last < 0) return lines;
  const ownBefore = lines.slice(0, last).findLastIndex((line) => !isQuoted(line) && !isBlank(line));
  const start = attributionStart(lines, ownBefore + 1);
  const [above, below] = [lines.slice(0, start), withoutSignature(lines.slice(last + 1))];
  if (below.every(isBlank)) return above;
  const introduced = start <= ownBefore;
  return !above.some(isQuoted) && (introduced || above.every(isBlank)) ? [...above, ...below] : lines;
}

function withoutSignature(lines: string[]): string[] {
  const mark = lines.findLastIndex((line) => /^--\s?$/.test(line));
  const body = mark >= 0 && lines.length - mark <= MAX_SIGNATURE_LINES ? lines.slice(0, mark) : lines;
  const isFiller = (line: string) => isBlank(line) || RULE.test(line.trim()) || DEVICE.test(line.trim());
  return body.slice(0, body.findLastIndex((line) => !isFiller(line)) + 1);
}

/** What the sender of a reply wrote this time. */
export function withoutHistory(text: string): string {
  const lines = text.split(/\r?\n/);
  return withoutSignature(withoutMarkedHistory(beforeUnmarkedHistory(lines)))
    .join("\n")
    .trim();
}
