import type { Finder, Span } from "./finder.ts";
import { base64Within } from "./spellings.ts";

/** A stretch of a secret, and how much of it in a row is no coincidence. */
interface Source {
  text: string;
  shortest: number;
}

const SHORTEST_RANDOM = 16;
const SHORTEST_OF_ANY_KIND = 64;
/** Sources are indexed in blocks of this size. Any match of twice that holds a whole one. */
const BLOCK = 8;
const MAX_PLACES_PER_BLOCK = 16;
/** An ending that matches for this long is held back wherever it begins. */
const TELLING_ENDING = 4;

/** Whether it reads like a key, and not like words: letters, capitals and digits keep changing, or it never breaks. */
function looksRandom(run: string): boolean {
  const changes = run.match(/[a-z](?=[A-Z\d])|[A-Z](?=\d)|\d(?=[A-Za-z])/g)?.length ?? 0;
  return changes >= run.length / 6 || /[A-Za-z\d]{24}/.test(run);
}

function sourcesOf(secret: string): Source[] {
  const runs = secret.match(/[\w+/-]+/g)?.filter(looksRandom) ?? [];
  const random = [...runs, ...base64Within(secret)];
  return [
    ...random.map((text) => ({ text, shortest: SHORTEST_RANDOM })),
    ...secret.split(/[\r\n]+/).map((line) => ({ text: line.trim(), shortest: SHORTEST_OF_ANY_KIND })),
  ];
}

/** Programs wrap long lines, and base64 has two alphabets. */
const unwrapped = (text: string) =>
  text
    .replace(/[\r\n]/g, "")
    .replaceAll("-", "+")
    .replaceAll("_", "/");

/** Finds what is left of a secret that was cut short, wrapped or taken apart, as it is or in base64. */
export function fragmentFinder(secrets: string[]): Finder {
  const sources = secrets
    .flatMap(sourcesOf)
    .filter(({ text, shortest }) => text.length >= shortest)
    .map(({ text, shortest }) => ({ text: unwrapped(text), shortest }));
  const blocks = indexOf(sources);
  const canGoOn = sources.map(({ text }) => text.slice(0, -1)).join("\n");

  function matchAt(text: string, at: number): Span | undefined {
    let longest: Span | undefined;
    for (const [source, offset] of blocks.get(text.slice(at, at + BLOCK)) ?? []) {
      const [start, end] = widen(text, at, source.text, offset);
      if (end - start < source.shortest || isFiller(text, start, end)) continue;
      if (!longest || end - start > longest[1] - longest[0]) longest = [start, end];
    }
    return longest;
  }

  return {
    find(given) {
      if (sources.length === 0) return [];
      const text = unwrapped(given);
      const spans: Span[] = [];
      for (let at = 0; at + BLOCK <= text.length; at++) {
        const span = matchAt(text, at);
        if (!span) continue;
        spans.push(span);
        at = span[1] - 1;
      }
      return spans.length > 0 ? inWrapped(given, spans) : [];
    },

    unfinished(given) {
      const tail = given.slice(-2 * SHORTEST_OF_ANY_KIND);
      const text = unwrapped(tail);
      let start = text.length;
      while (start > 0 && canGoOn.includes(text.slice(start - 1))) start--;
      if (start === text.length) return given.length;
      const at = given.length - tail.length + Number(positionsIn(tail)[start]);
      // Most text ends in a letter or two that some secret has. Those are held only as a word of their own.
      const isOpenWord = !/[\r\n]/.test(given.slice(at)) && !/[A-Za-z\d]/.test(given.charAt(at - 1));
      return text.length - start >= TELLING_ENDING || isOpenWord ? at : given.length;
    },
  };
}

function indexOf(sources: Source[]) {
  const blocks = new Map<string, [Source, offset: number][]>();
  for (const source of sources) {
    for (let offset = 0; offset + BLOCK <= source.text.length; offset += BLOCK) {
      const block = source.text.slice(offset, offset + BLOCK);
      const places = blocks.get(block) ?? [];
      if (places.length < MAX_PLACES_PER_BLOCK) blocks.set(block, [...places, [source, offset]]);
    }
  }
  return blocks;
}

/** As far to both sides as the text and the source agree. */
function widen(text: string, at: number, source: string, offset: number): Span {
  const shift = offset - at;
  let [start, end] = [at, at + BLOCK];
  while (start > 0 && text[start - 1] === source[start - 1 + shift]) start--;
  while (end < text.length && text[end] === source[end + shift]) end++;
  return [start, end];
}

/** Keys are padded with stretches such as `AAAAAAAAAAAAAAAA`, and so is much else. */
const isFiller = (text: string, start: number, end: number) =>
  end - start < SHORTEST_OF_ANY_KIND && new Set(text.slice(start, end)).size < 5;

/** For each character of the unwrapped text, where it stands in the given one. */
function positionsIn(given: string): number[] {
  const positions: number[] = [];
  for (let at = 0; at < given.length; at++) if (given[at] !== "\n" && given[at] !== "\r") positions.push(at);
  return positions;
}

function inWrapped(given: string, spans: Span[]): Span[] {
  const positions = positionsIn(given);
  return spans.map(([start, end]) => [Number(positions[start]), Number(positions[end - 1]) + 1]);
}
