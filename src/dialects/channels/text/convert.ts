import type { MarkedToken, Token, Tokens } from "marked";
import { type Markup, plain } from "./markup.ts";
import { type Piece, split } from "./split.ts";

export interface Format {
  markup: Markup;
  maxLength: number;
}

/** Deeper nesting is written as it was typed, so that its marks can never fill a part. */
const MAX_DEPTH = 12;
const LINK = /^(https?:\/\/|mailto:)[^\s<>|]+$/i;

const same = (text: string) => text;
const literal = (raw: string, markup: Markup): Piece => ({ raw, write: markup.text });
const group = (children: Piece[], between = "", write = same): Piece => ({ children, between, write });

/** Marks hold only when they touch a word, and a cut can leave a space next to one. */
const tight = (mark: (inner: string) => string) => (inner: string) => {
  const words = inner.trim();
  return words === "" ? inner : inner.replace(words, () => mark(words));
};

/** Turns Markdown into a platform's markup, in parts that each keep within its length. */
export async function convert(markdown: string, format: Format): Promise<string[]> {
  const { lexer } = await import("marked");
  const text = markdown.toWellFormed();
  let tree: Piece;
  try {
    tree = group(piecesOf(lexer(text), format, 0), "\n\n");
  } catch {
    // Nested beyond the parser's stack.
    tree = literal(text, format.markup);
  }
  return split(tree, (part) => part.length <= format.maxLength, format.maxLength).filter((part) => part.trim() !== "");
}

const piecesOf = (tokens: Token[], format: Format, depth: number) =>
  tokens.map((token) => pieceOf(token as MarkedToken, format, depth));

function pieceOf(token: MarkedToken, format: Format, depth: number): Piece {
  const { markup, maxLength } = format;
  if (depth > MAX_DEPTH) return literal(token.raw, markup);
  const inside = (tokens: Token[], changes: Partial<Markup> = {}) =>
    piecesOf(tokens, { maxLength, markup: { ...markup, ...changes } }, depth + 1);

  switch (token.type) {
    case "space":
    case "def":
      return group([]);
    case "paragraph":
      return group(inside(token.tokens));
    case "text":
      return token.tokens ? group(inside(token.tokens)) : literal(token.text, markup);
    case "escape":
      return literal(token.text, markup);
    case "br":
      return literal("\n", markup);
    case "heading":
    case "strong":
      return group(inside(token.tokens, { bold: same }), "", tight(markup.bold));
    case "em":
      return group(inside(token.tokens, { italic: same }), "", tight(markup.italic));
    case "del":
      return group(inside(token.tokens, { strike: same }), "", tight(markup.strike));
    case "blockquote":
      return group(inside(token.tokens, { quote: same }), "\n\n", markup.quote);
    case "codespan":
      return { raw: token.text, write: markup.code };
    case "code": {
      const language = /^[\w+#-]{1,20}/.exec(token.lang ?? "")?.[0] ?? "";
      return { raw: token.text, write: (raw) => markup.block(raw, language) };
    }
    case "table":
      return { raw: aligned(token), write: (raw) => markup.block(raw, "") };
    case "link":
    case "image": {
      const label = token.text ? inside(token.tokens, { link: same }) : [literal(token.href, markup)];
      if (!LINK.test(token.href)) return group(label);
      const write = (inner: string) => markup.link(inner, token.href);
      if (write("").length < maxLength / 2) return group(label, "", write);
      return literal(plain.link(token.text || token.href, token.href), markup);
    }
    case "list": {
      const items = token.items.map((item, index) => {
        const bullet = markup.text(token.ordered ? `${Number(token.start) + index}. ` : "- ");
        const box = item.task ? (item.checked ? "☑ " : "☐ ") : "";
        const blocks = item.tokens.filter(({ type }) => type !== "checkbox");
        // Only a nested list is indented: spaces before a block of code would become part of it.
        const indented = inside(blocks).map((piece, at) =>
          blocks[at]?.type === "list" ? group([piece], "", (inner) => inner.replace(/^/gm, "   ")) : piece,
        );
        return group([{ raw: bullet + box, write: same }, group(indented, "\n")]);
      });
      return group(items, "\n");
    }
    case "checkbox":
      return group([]);
    case "hr":
      return literal("———", markup);
    default:
      return literal(token.raw.replace(/\n+$/, ""), markup);
  }
}

const MAX_COLUMN = 40;

function aligned({ header, rows }: Tokens.Table): string {
  const wordsOf = (token: Token): string => {
    if (!("tokens" in token) || !token.tokens) return "text" in token ? token.text : token.raw;
    const words = token.tokens.map(wordsOf).join("");
    return token.type === "link" ? plain.link(words, token.href) : words;
  };
  const lines = [header, ...rows].map((cells) => cells.map(({ tokens }) => tokens.map(wordsOf).join("")));
  const widths = header.map((_, at) => lines.reduce((most, cells) => Math.max(most, cells[at]?.length ?? 0), 0));
  const padded = (cell: string, at: number) => cell.padEnd(Math.min(widths[at] ?? 0, MAX_COLUMN));
  return lines.map((cells) => cells.map(padded).join("  ").trimEnd()).join("\n");
}
