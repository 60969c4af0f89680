type Write = (text: string) => string;

/** A reply as a tree. Wherever it is cut, each side is written anew, so no part has markup left open. */
export type Piece = { raw: string; write: Write } | { children: Piece[]; between: string; write: Write };

const graphemes = new Intl.Segmenter();

/** Writes a piece as few parts as it can, each of which `fits`. */
export function split(piece: Piece, fits: (text: string) => boolean, maxLength: number): string[] {
  const fitsWritten = (text: string) => fits(piece.write(text));
  if ("raw" in piece) return cut(piece.raw, fitsWritten, maxLength).map(piece.write);

  const parts: string[] = [];
  for (const child of piece.children) {
    const [first, ...rest] = split(child, fitsWritten, maxLength);
    if (first === undefined) continue;
    const joined = parts.at(-1) + piece.between + first;
    if (parts.length > 0 && fitsWritten(joined)) parts[parts.length - 1] = joined;
    else parts.push(first);
    parts.push(...rest);
  }
  return parts.map(piece.write);
}

function cut(text: string, fits: (text: string) => boolean, maxLength: number): string[] {
  const parts: string[] = [];
  for (let rest = text; rest !== ""; ) {
    const end = rest.length <= maxLength && fits(rest) ? rest.length : bestEnd(rest, fits, maxLength);
    parts.push(rest.slice(0, end));
    // The line end at a cut is what separates the parts.
    rest = rest.slice(rest[end] === "\n" ? end + 1 : end);
  }
  return parts;
}

/** At a line's end, else after a word, else between two characters as a reader sees them. */
function bestEnd(text: string, fits: (text: string) => boolean, maxLength: number): number {
  let [low, high] = [0, Math.min(text.length - 1, maxLength)];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (fits(text.slice(0, middle))) low = middle;
    else high = middle - 1;
  }
  const natural = [text.lastIndexOf("\n", low), text.lastIndexOf(" ", low - 1) + 1].find((end) => end > low / 2);
  const whole = graphemes.segment(text.slice(0, low + 2)).containing(low)?.index;
  const betweenCodePoints = text.slice(0, low).isWellFormed() ? low : low - 1;
  return natural || whole || betweenCodePoints || String.fromCodePoint(text.codePointAt(0) ?? 0).length;
}
