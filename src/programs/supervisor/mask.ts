import { exactFinder, type Finder, type Span } from "./masking/finder.ts";
import { fragmentFinder } from "./masking/fragments.ts";
import { lineFinder, tellingLines } from "./masking/lines.ts";
import { spellings } from "./masking/spellings.ts";

export type Mask = ReturnType<typeof createMask>;

const MASK = "[secret]";
/** Shorter values, such as "true" or "8080", turn up in ordinary text far too often. */
const SHORTEST = 6;
/** Several times the longest spelling of the longest secret. */
const MAX_HELD = 1_000_000;

/** Hides secrets in what leaves the sandbox. It stops accidents, not an agent that means to leak. */
export function createMask() {
  let finders: Finder[] = [];

  const find = (text: string) => finders.flatMap((finder) => finder.find(text));

  return {
    apply: (text: string) => blank(text, merged(find(text))),

    learn(values: string[]) {
      const secrets = values.filter((value) => value.trim().length >= SHORTEST);
      const exact = [...secrets.flatMap(spellings), ...secrets.flatMap(tellingLines)];
      finders = secrets.length > 0 ? [exactFinder(exact), fragmentFinder(secrets), ...secrets.flatMap(lineFinder)] : [];
    },

    /**
     * For text that is still arriving: holds back an ending that may turn out to be part of a secret. That is not
     * masked yet. Put it before the next piece, or `apply` the mask to it when none follows.
     */
    split(text: string): [safe: string, held: string] {
      const spans = merged(find(text));
      const open = Math.min(text.length, ...finders.map((finder) => finder.unfinished(text)));
      const wanted = spans.find(([start, end]) => start < open && open < end)?.[0] ?? open;
      const cut = text.length - wanted > MAX_HELD ? text.length : wanted;
      const finished = spans.filter(([, end]) => end <= cut);
      return [blank(text.slice(0, cut), finished), text.slice(cut)];
    },
  };
}

/** In order, and with those that overlap made one. */
function merged(spans: Span[]): Span[] {
  const result: Span[] = [];
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    const last = result.at(-1);
    if (last && start < last[1]) last[1] = Math.max(last[1], end);
    else result.push([start, end]);
  }
  return result;
}

function blank(text: string, spans: Span[]): string {
  let [shown, at] = ["", 0];
  for (const [start, end] of spans) [shown, at] = [shown + text.slice(at, start) + MASK, end];
  return shown + text.slice(at);
}
