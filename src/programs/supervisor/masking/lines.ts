import { type Finder, placesOf, type Span, startOfPartial } from "./finder.ts";

/** The most that a program puts between two lines: a mark at the end of one, and a path and a number before the next. */
const MAX_GAP_PER_LINE = 300;
const LINE_END = /\n|\\n/g;

const SHORTEST_VALUE = 4;
const SHORTEST_CODE = 8;
const SHORTEST_TEXT = 16;
/** Armour, section heads, comments and lone tags, which every file of the kind has. */
const FRAME = /^(-----.*-----|\[[^\]]*\]|#\s.*|<[^>]*>)$/;
const FIELD = /^(?:export |- )?["']?([A-Za-z_][\w.-]*)["']?\s*(?:=|:(?!\/\/))\s*(?![=\s])["']?(.*?)["']?,?$/;
const SECRET_NAME = /pass|pwd|secret|token|key|credential|auth|pin\b/i;
const PLAIN_VALUE = /^(https?:|true$|false$)/;
const OPENS_A_BLOCK = /^\S+:$/;
const LOGIN_IN_URL = /:\/\/[^/\s]*:[^/\s]+@/;

const linesOf = (secret: string) => secret.split(/\r\n?|\n/).map((line) => line.trim());

/** The lines of a secret of several that give something away by themselves, unlike `{` or `region = eu-west-1`. */
export function tellingLines(secret: string): string[] {
  const lines = linesOf(secret).filter(Boolean);
  return lines.length > 1 ? lines.filter(isTelling) : [];
}

function isTelling(line: string): boolean {
  if (FRAME.test(line)) return false;
  if (LOGIN_IN_URL.test(line)) return true;
  const [, name = "", value] = FIELD.exec(line) ?? [];
  if (value)
    return !PLAIN_VALUE.test(value) && value.length >= (SECRET_NAME.test(name) ? SHORTEST_VALUE : SHORTEST_TEXT);
  if (OPENS_A_BLOCK.test(line)) return false;
  return line.length >= (/\d|[a-z][A-Z]/.test(line) ? SHORTEST_CODE : SHORTEST_TEXT);
}

/** Finds all the lines of a secret in their order, whatever is around each: numbers, indents, or the signs of a diff. */
export function lineFinder(secret: string): Finder[] {
  const [first = "", ...rest] = linesOf(secret.trim());
  if (rest.length === 0) return [];

  /** Where the secret that begins at `start` ends; "open" if the text ends first. */
  function endOf(text: string, start: number): number | "open" | undefined {
    let at = start + first.length;
    let lineEnds = 0;
    for (const line of rest) {
      lineEnds++;
      if (line === "") continue;
      const reach = lineEnds * MAX_GAP_PER_LINE + line.length;
      const ahead = text.slice(at, at + reach);
      const gap = gapBefore(line, ahead, lineEnds);
      if (gap === undefined) return ahead.length < reach && countLineEnds(ahead) <= lineEnds ? "open" : undefined;
      [at, lineEnds] = [at + gap + line.length, 0];
    }
    return at;
  }

  const find = (text: string) =>
    placesOf(first, text).flatMap((start): Span[] => {
      const end = endOf(text, start);
      return typeof end === "number" ? [[start, end]] : [];
    });
  const unfinished = (text: string) =>
    placesOf(first, text).find((start) => endOf(text, start) === "open") ?? startOfPartial(text, first);
  return [{ find, unfinished }];
}

const countLineEnds = (text: string) => text.match(LINE_END)?.length ?? 0;

/** How far ahead `line` stands, if only white space or at most so many line ends come before it. */
function gapBefore(line: string, ahead: string, lineEnds: number): number | undefined {
  return placesOf(line, ahead).find((at) => {
    const gap = ahead.slice(0, at);
    const ends = countLineEnds(gap);
    return gap.trim() === "" || (ends > 0 && ends <= lineEnds);
  });
}
