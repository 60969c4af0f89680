export type Span = [start: number, end: number];

/** One way of recognizing secrets in text. */
export interface Finder {
  find(text: string): Span[];
  /** Where an ending begins that more text could make a match. The text's length if it has none. */
  unfinished(text: string): number;
}

export function exactFinder(given: string[]): Finder {
  const pieces = [...new Set(given)];
  return {
    find: (text) => pieces.flatMap((piece) => placesOf(piece, text).map((at): Span => [at, at + piece.length])),
    unfinished: (text) => pieces.reduce((first, piece) => Math.min(first, startOfPartial(text, piece)), text.length),
  };
}

export function placesOf(piece: string, text: string): number[] {
  const places: number[] = [];
  for (let at = text.indexOf(piece); at >= 0; at = text.indexOf(piece, at + piece.length)) places.push(at);
  return places;
}

/** Where the text ends in the beginning of `piece`. */
export function startOfPartial(text: string, piece: string): number {
  const first = piece.charAt(0);
  let at = text.indexOf(first, text.length - piece.length + 1);
  while (at >= 0 && !piece.startsWith(text.slice(at))) at = text.indexOf(first, at + 1);
  return at < 0 ? text.length : at;
}
