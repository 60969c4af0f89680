import { escapeHtml, type Markup, plain } from "../../text/markup.ts";

const html: Markup = {
  text: escapeHtml,
  code: (raw) => `<code>${escapeHtml(raw)}</code>`,
  block: (raw, language) =>
    `<pre>${language ? `<code class="language-${language}">${escapeHtml(raw)}</code>` : escapeHtml(raw)}</pre>`,
  bold: (inner) => `<b>${inner}</b>`,
  italic: (inner) => `<i>${inner}</i>`,
  strike: (inner) => `<s>${inner}</s>`,
  link: (inner, url) => `<a href="${escapeHtml(url).replaceAll('"', "&quot;")}">${inner}</a>`,
  quote: (inner) => `<blockquote>${inner}</blockquote>`,
};

const inCode = (raw: string) => raw.replace(/[`\\]/g, "\\$&");

const markdownV2: Markup = {
  text: (raw) => raw.replace(/[_*[\]()~`>#+\-=|{}.!\\]/g, "\\$&"),
  code: (raw) => `\`${inCode(raw)}\``,
  block: (raw, language) => `\`\`\`${language}\n${inCode(raw)}\n\`\`\``,
  bold: (inner) => `*${inner}*`,
  italic: (inner) => `_${inner}_`,
  strike: (inner) => `~${inner}~`,
  link: (inner, url) => `[${inner}](${url.replace(/[)\\]/g, "\\$&")})`,
  quote: (inner) => (inner.includes("```") ? inner : inner.replace(/^/gm, ">")),
};

const legacyText = (raw: string) => raw.replace(/[_*`[]/g, "\\$&");
const isBare = (inner: string) => !/[_*`[\]]/.test(inner);

/** The first dialect can neither nest marks nor escape inside one, so such a mark is left off. */
const legacy: Markup = {
  ...plain,
  text: legacyText,
  code: (raw) => (raw.includes("`") ? legacyText(raw) : `\`${raw}\``),
  block: (raw, language) => (raw.includes("```") ? legacyText(raw) : `\`\`\`${language}\n${raw}\n\`\`\``),
  bold: (inner) => (isBare(inner) ? `*${inner}*` : inner),
  italic: (inner) => (isBare(inner) ? `_${inner}_` : inner),
  link: (inner, url) =>
    isBare(inner) ? `[${inner}](${url.replaceAll(")", "%29")})` : plain.link(inner, legacyText(url)),
};

export const MARKUPS = { HTML: html, Markdown: legacy, MarkdownV2: markdownV2 };
