import { escapeHtml } from "./markup.ts";

const LINK = /^(https?:\/\/|mailto:)/i;

const anchor = (href: string, label: string) =>
  LINK.test(href) ? `<a href="${escapeHtml(href).replaceAll('"', "&quot;")}">${label}</a>` : label;

/** Markdown as HTML that loads and runs nothing: tags in it stay text, and an image becomes a link. */
export async function htmlOf(markdown: string): Promise<string> {
  const { Marked } = await import("marked");
  const marked = new Marked({
    breaks: true,
    tokenizer: { html: () => undefined, tag: () => undefined },
    renderer: {
      image: ({ href, text }) => anchor(href, escapeHtml(text || href)),
      link({ href, tokens }) {
        return anchor(href, this.parser.parseInline(tokens));
      },
    },
  });
  try {
    return marked.parse(markdown, { async: false });
  } catch {
    // Nested beyond the parser's stack.
    return `<pre>${escapeHtml(markdown)}</pre>`;
  }
}
