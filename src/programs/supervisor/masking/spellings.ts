const json = (text: string) => JSON.stringify(text).slice(1, -1);
const hexOf = (char: string, digits: number) => char.charCodeAt(0).toString(16).padStart(digits, "0");
const unicodeEscape = (char: string) => `\\u${hexOf(char, 4)}`;
const url = (text: string) => encodeURIComponent(text.toWellFormed());
const strictUrl = (text: string) => url(text).replace(/[!'()*]/g, (char) => `%${hexOf(char, 2).toUpperCase()}`);

/** How common programs write a string. */
const ENCODINGS: ((text: string) => string)[] = [
  (text) => text,

  json,
  (text) => json(json(text)),
  // Python, PHP and Go each escape more than JavaScript does.
  (text) => json(text).replace(/[^ -~]/g, unicodeEscape),
  (text) =>
    json(text)
      .replace(/[^ -~]/g, unicodeEscape)
      .replaceAll("/", "\\/"),
  (text) => json(text).replace(/[<>&]/g, unicodeEscape),

  url,
  strictUrl,
  (text) => strictUrl(text).replaceAll("%2F", "/"),
  (text) => strictUrl(text).replaceAll("%20", "+"),
  (text) => strictUrl(text).replace(/%../g, (code) => code.toLowerCase()),
  (text) => String(new URLSearchParams({ "": text })).slice(1),

  // As `set -x` and `export -p` quote it.
  (text) => text.replaceAll("'", "'\\''"),
  (text) => text.replace(/["$`\\]/g, "\\$&"),

  (text) => Buffer.from(text).toString("base64").replace(/=+$/, ""),
  (text) => Buffer.from(text).toString("base64url"),
  (text) => Buffer.from(text).toString("hex"),
];

/** The value with its white space as programs leave it. An unquoted `echo $KEY` makes one space of each stretch. */
function layouts(value: string): string[] {
  const trimmed = value.trim();
  const lineEnds = ["\n", "\r\n"].map((end) => trimmed.replace(/\r?\n/g, end));
  return [...new Set([value, trimmed, ...lineEnds, trimmed.replace(/[ \t\n]+/g, " ")])];
}

/**
 * Base64 takes three bytes at a time, so a value inside a longer text, such as a login, has one of three spellings.
 * These leave out the characters at either end that also depend on its neighbours.
 */
export function base64Within(value: string): string[] {
  const bytes = Buffer.from(value);
  return [0, 1, 2].map((before) => {
    const encoded = Buffer.concat([Buffer.alloc(before), bytes]).toString("base64");
    return encoded.slice(Math.ceil((before * 8) / 6), Math.floor(((before + bytes.length) * 8) / 6));
  });
}

/** The ways in which a whole secret is commonly written. */
export function spellings(value: string): string[] {
  const encoded = layouts(value).flatMap((layout) => ENCODINGS.map((encode) => encode(layout)));
  return [...new Set([...encoded, ...base64Within(value.trim())])];
}
