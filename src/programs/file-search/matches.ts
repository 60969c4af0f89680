import { readFileSync } from "node:fs";
import { attempt } from "./files.ts";

const POSIX_CLASSES: Record<string, string> = {
  alpha: "A-Za-z",
  alnum: "A-Za-z0-9",
  digit: "0-9",
  lower: "a-z",
  upper: "A-Z",
  space: "\\s",
  word: "\\w",
};

/** Reads ripgrep's pattern as JavaScript's, from which it seldom differs in more than these. */
export function compile(pattern: string): RegExp {
  const flags = pattern.startsWith("(?i)") ? "gi" : "g";
  const source = pattern
    .replace(/^\(\?i\)/, "")
    .replaceAll("(?P<", "(?<")
    .replace(/\[:(\w+):\]/g, (whole, name) => POSIX_CLASSES[name] ?? whole);
  // Only the first knows \p{L}, and only the second allows a needless escape.
  const compiled = attempt(() => new RegExp(source, `${flags}u`)) ?? attempt(() => new RegExp(source, flags));
  if (!compiled) throw new SyntaxError(`regex parse error: ${pattern}`);
  return compiled;
}

/** The lines that match, as ripgrep's JSON has them. A binary file has none. */
export function* matchesIn(path: string, pattern: RegExp) {
  const content = attempt(() => readFileSync(path));
  const text = content?.includes(0) ? undefined : attempt(() => content?.toString());
  let offset = 0;
  for (const [index, line] of (text ? text.split(/(?<=\n)/) : []).entries()) {
    const submatches = [...line.replace(/\n$/, "").matchAll(pattern)].map(({ 0: found, index: at }) => {
      const start = Buffer.byteLength(line.slice(0, at));
      return { match: { text: found }, start, end: start + Buffer.byteLength(found) };
    });
    if (submatches.length > 0)
      yield {
        path: { text: path },
        lines: { text: line },
        line_number: index + 1,
        absolute_offset: offset,
        submatches,
      };
    offset += Buffer.byteLength(line);
  }
}
