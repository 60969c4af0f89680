import { invalid } from "../../platform/errors.ts";
import { decodeText } from "../../platform/text.ts";
import { secretSchema } from "./secrets.ts";

const IGNORED = /[^\S\n]*(?:#[^\n]*)?(?:\n|$)/y;
const NAME = /[^\S\n]*(?:export[^\S\n]+)?([^\s=]+)[^\S\n]*=/y;
const OPENING_QUOTE = /[^\S\n]*(?=["'`])/y;
const QUOTED = /"(?:[^"\\]|\\.)*"|'[^']*'|`[^`]*`/sy;
const REST_OF_LINE = /[^\n]*\n?/y;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t" };

const unquote = (text: string) =>
  text.startsWith('"')
    ? text.slice(1, -1).replace(/\\([nrt"\\$])/g, (_, letter) => ESCAPES[letter] ?? letter)
    : text.slice(1, -1);

/**
 * The variables of a .env file. Not dotenv's parser, which skips what it cannot read and cuts `pass#word` short: a
 * secret is never shown again, so nobody would notice. An error names its line and never quotes it.
 */
export function parseEnvFile(bytes: Uint8Array): { key: string; value: string }[] {
  const text = decodeText(bytes, "The file");
  const found = new Map<string, { value: string; line: number }>();
  let [at, line] = [0, 1];

  function take(pattern: RegExp) {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    at += match?.[0].length ?? 0;
    line += match?.[0].match(/\n/g)?.length ?? 0;
    return match;
  }

  while (at < text.length) {
    if (take(IGNORED)) continue;
    const start = line;
    const fail = (reason: string): never => {
      throw invalid("invalid_env_file", `Line ${start}: ${reason}. Nothing was saved.`);
    };

    const key = take(NAME)?.[1] ?? fail("expected NAME=value. A value of several lines needs quotes around it");
    let value: string;
    if (take(OPENING_QUOTE)) {
      value = unquote(take(QUOTED)?.[0] ?? fail("the value's quote is never closed"));
      if (!take(IGNORED)) fail("there is more text after the value's closing quote");
    } else {
      value = (take(REST_OF_LINE)?.[0] ?? "").replace(/\s#.*/s, "").trim();
      if (/^[‘“„]/.test(value)) fail("the value starts with a curly quote. Use a straight one, or none");
    }

    const issue = secretSchema.safeParse({ key, value }).error?.issues[0];
    if (issue) fail(issue.message);
    const earlier = found.get(key);
    if (earlier && earlier.value !== value) fail(`${key} has another value on line ${earlier.line}. Keep one of them`);
    found.set(key, { value, line: start });
  }

  if (found.size === 0) throw invalid("invalid_env_file", "There is no NAME=value line in this file.");
  return [...found].map(([key, { value }]) => ({ key, value }));
}
