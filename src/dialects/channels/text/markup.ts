/** How a platform writes what Markdown can say. `text`, `code` and `block` get raw text; the rest get converted text. */
export interface Markup {
  text(raw: string): string;
  code(raw: string): string;
  block(raw: string, language: string): string;
  bold(inner: string): string;
  italic(inner: string): string;
  strike(inner: string): string;
  link(inner: string, url: string): string;
  quote(inner: string): string;
}

const same = (text: string) => text;

export const plain: Markup = {
  text: same,
  code: same,
  block: same,
  bold: same,
  italic: same,
  strike: same,
  link: (inner, url) => (url === inner || url === `mailto:${inner}` ? inner : `${inner} (${url})`),
  quote: (inner) => inner.replace(/^/gm, "> "),
};

/** The one-character marks that Slack and WhatsApp share. */
export const chatMarks: Markup = {
  ...plain,
  code: (raw) => `\`${raw}\``,
  block: (raw) => `\`\`\`\n${raw}\n\`\`\``,
  bold: (inner) => `*${inner}*`,
  italic: (inner) => `_${inner}_`,
  strike: (inner) => `~${inner}~`,
};

const longestTicks = (raw: string) => (raw.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);

/** For platforms that read Markdown themselves, though not its headings and tables everywhere. */
export const commonMark: Markup = {
  text: (raw) => raw.replace(/[\\*~`[\]<]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu, "\\$&"),
  code(raw) {
    const ticks = "`".repeat(longestTicks(raw) + 1);
    return ticks.length > 1 ? `${ticks} ${raw} ${ticks}` : ticks + raw + ticks;
  },
  block(raw, language) {
    const fence = "`".repeat(Math.max(3, longestTicks(raw) + 1));
    return `${fence}${language}\n${raw}\n${fence}`;
  },
  bold: (inner) => `**${inner}**`,
  italic: (inner) => `*${inner}*`,
  strike: (inner) => `~~${inner}~~`,
  link: (inner, url) => (inner === commonMark.text(url) ? url : `[${inner}](${url.replaceAll(")", "%29")})`),
  quote: plain.quote,
};

export const escapeHtml = (raw: string) => raw.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
