import { isUtf8 } from "node:buffer";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { relative } from "node:path";
import { places } from "./places.ts";

/*
 * A harness's editing tools read a file as UTF-8, and write the lines that a model gives them, which end in LF.
 * These keep that from harming the rest of a file.
 */

const MAX_BYTES = 32 * 1024 * 1024;
const BOM = "\uFEFF";

/** What a file is like before an edit: its text, or why it must not be edited. A new file has neither. */
export function inspectForEdit(path: string): { text?: string; refusal?: string } {
  const name = relative(places.workspace, path);
  let bytes: Buffer;
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return {};
    if (stats.size > MAX_BYTES) return { refusal: `${name} is larger than 32 MB. Change it with a shell command.` };
    bytes = readFileSync(path);
  } catch {
    // It is new, or the tool will meet the same fault and report it.
    return {};
  }
  if (isUtf8(bytes) && !bytes.includes(0)) return { text: bytes.toString() };
  return {
    refusal:
      `${name} is not UTF-8 text (it may be ${likelyEncoding(bytes)}), and this tool would destroy its other ` +
      "characters. Nothing was changed. Use a shell command that keeps its encoding, such as `LC_ALL=C sed -i`, " +
      "or convert it with `iconv`, edit the copy, and convert that back.",
  };
}

function likelyEncoding(bytes: Buffer): string {
  return bytes.includes(0) ? "UTF-16, UTF-32 or binary" : "Latin-1, Windows-1252, Shift-JIS or another older encoding";
}

/** Whether an edit could lose anything that `restoreForm` brings back. */
export const hasForm = (text: string) => text.startsWith(BOM) || text.includes("\r\n");

/** Gives an edited file the byte-order mark and the line ends that it had. */
export function restoreForm(path: string, before: string): void {
  const { text } = inspectForEdit(path);
  if (text === undefined) return;
  const restored = inFormOf(before, text);
  if (restored !== text) writeFileSync(path, restored);
}

/** A line that was there before keeps its own end, and a new one gets the end that most had. */
export function inFormOf(before: string, after: string): string {
  const old = linesOf(before);
  const known = new Set(old);
  const withCrlf = old.filter((line) => line.endsWith("\r\n")).length;
  const isMostlyCrlf = withCrlf * 2 > old.filter((line) => line.endsWith("\n")).length;

  function mend(line: string): string {
    if (!line.endsWith("\n") || line.endsWith("\r\n") || known.has(line)) return line;
    const crlf = `${line.slice(0, -1)}\r\n`;
    return isMostlyCrlf || known.has(crlf) ? crlf : line;
  }
  const mark = before.startsWith(BOM) || after.startsWith(BOM) ? BOM : "";
  return mark + linesOf(after).map(mend).join("");
}

const linesOf = (text: string) => text.slice(text.startsWith(BOM) ? 1 : 0).split(/(?<=\n)/);
