import { createHash } from "node:crypto";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { createMask } from "../../src/programs/supervisor/mask.ts";

const noise = (seed, bytes) => createHash("shake256", { outputLength: bytes }).update(seed).digest("base64");
const wrap = (text, width) => text.match(new RegExp(`.{1,${width}}`, "g")).join("\n");
const base64 = (text) => Buffer.from(text).toString("base64");

const BODY = wrap(noise("key", 200), 64);
const PEM = `-----BEGIN PRIVATE KEY-----\n${BODY}\n-----END PRIVATE KEY-----\n`;
const PROFILE = "[default]\nregion = eu-west-1\n\nuser = bob\npassword = open sesame";
const ACCOUNT = JSON.stringify(
  { type: "service_account", private_key: noise("account", 60), token_uri: "https://login.example.com/token" },
  null,
  2,
);
const LONG = noise("long", 3000);
const PASSWORD = "Zx81kQ7vTb29LmW4pR6s";
const DATABASE = `postgres://application:${PASSWORD}@database.example.com:5432/production`;
const PHRASE = "it's <größer> & a/b (c)";

const mask = createMask();
mask.learn([PEM, PROFILE, ACCOUNT, LONG, DATABASE, PHRASE, "hunter22"]);

function streamed(text, size) {
  let [shown, held] = ["", ""];
  for (let at = 0; at < text.length; at += size) {
    const [safe, rest] = mask.split(held + text.slice(at, at + size));
    [shown, held] = [shown + safe, rest];
  }
  return shown + mask.apply(held);
}

function expectShown(text, shown) {
  expect(mask.apply(text)).toBe(shown);
  for (const size of text.length < 1000 ? [1, 3, 50] : [50])
    expect(streamed(text, size), `in pieces of ${size}`).toBe(shown);
}

const eachLine = (change) => (secret) => secret.trim().split("\n").map(change).join("\n");

describe.each(Object.entries({ PEM, PROFILE, ACCOUNT }))("all of the lines of %s", (_, secret) => {
  test.each([
    ["numbered by the read tool", eachLine((line, index) => `${index + 9}: ${line}`), "9: [secret]"],
    ["numbered by cat", eachLine((line, index) => `     ${index + 1}\t${line}`), "     1\t[secret]"],
    ["found by grep", eachLine((line, index) => `a/.env:${index + 1}:${line}`), "a/.env:1:[secret]"],
    ["in a diff", eachLine((line) => `+${line}`), "+[secret]"],
    ["indented", eachLine((line) => `    ${line}`), "    [secret]"],
    ["as strings in code", eachLine((line) => `'${line}' +`), "'[secret]' +"],
    ["with CRLF", (value) => value.trim().replaceAll("\n", "\r\n"), "[secret]"],
    ["echoed without quotes", (value) => value.trim().replace(/\s+/g, " "), "[secret]"],
    ["with its line ends taken out", (value) => value.replaceAll("\n", ""), "[secret]"],
    ["in JSON", (value) => JSON.stringify({ value }), '{"value":"[secret]"}'],
    ["in JSON twice", (value) => JSON.stringify(JSON.stringify(value)), '"\\"[secret]\\""'],
    ["in a URL", (value) => `?k=${encodeURIComponent(value)}&`, "?k=[secret]&"],
    ["in a form", (value) => String(new URLSearchParams({ value })), "value=[secret]"],
    ["in hex", (value) => Buffer.from(value).toString("hex"), "[secret]"],
  ])("%s", (_, print, shown) => expectShown(`Here:\n${print(secret)}\nDone.\n`, `Here:\n${shown}\nDone.\n`));

  test.each(["", "a", "ab"])("in wrapped base64, after %j", (before) => {
    const text = `${wrap(base64(`${before}${secret}\n`), 76)}\n`;
    for (const shown of [mask.apply(text), streamed(text, 3)]) expect(shown).toMatch(/^.{0,3}\[secret\].{0,5}\n$/);
  });
});

const [, second, , , last] = BODY.split("\n");

test.each([
  ["one line of a key", `3:${second}\n`, "3:[secret]\n"],
  ["its short last line", `${last}\n`, "[secret]\n"],
  ["the start of a line", `${second.slice(0, 20)}…`, "[secret]…"],
  ["the line with the password", "5:password = open sesame\n", "5:[secret]\n"],
  ["a long line that was cut", `1: ${LONG.slice(0, 2000)}... (line truncated)`, "1: [secret]... (line truncated)"],
  ["the end of one", `... ${LONG.slice(-100)}\n`, "... [secret]\n"],
  ["a field of a JSON secret", `key ${JSON.parse(ACCOUNT).private_key}.`, "key [secret]."],
  ["the password of a URL", `PGPASSWORD=${PASSWORD} psql`, "PGPASSWORD=[secret] psql"],
  ["a short secret in a login", `Basic ${base64("user:hunter22")}`, "Basic dXNlcjp[secret]g=="],
  ["Python's JSON", `"it's <gr\\u00f6\\u00dfer> & a/b (c)"`, '"[secret]"'],
  ["Python's URL", "it%27s%20%3Cgr%C3%B6%C3%9Fer%3E%20%26%20a/b%20%28c%29", "[secret]"],
  ["a trace of bash", "+ echo 'it'\\''s <größer> & a/b (c)'", "+ echo '[secret]'"],
])("%s is hidden", (_, text, shown) => expectShown(text, shown));

test.each([
  `-----BEGIN PRIVATE KEY-----\n${wrap(noise("another", 200), 64)}\n-----END PRIVATE KEY-----\n`,
  "[default]\nregion = eu-west-1\n\nuser = bob\noutput = json\n",
  '{\n  "type": "service_account",\n  "token_uri": "https://login.example.com/token"\n}\n',
  "postgres://application@database.example.com:5432/production is the production database",
  "function main() {\n  return password;\n}\n",
  "AAAAAAAAAAAAAAAAAAAAAAAA 0000000000000000 ------------------------",
])("ordinary text that is much like a secret is left alone: %j", (text) => expectShown(text, text));

test("so is any other text, and a whole line or word of it is not held back", () => {
  const property = fc.property(fc.string({ unit: "binary", maxLength: 200 }), (text) => expectShown(text, text));
  fc.assert(property, { seed: 1, numRuns: 200 });
  for (const text of ["Once upon", "Building the pages\n"]) expect(mask.split(text)).toEqual([text, ""]);
});
