export type Mask = ReturnType<typeof createMask>;

const MASK = "[secret]";
/** Shorter values, such as "true" or "8080", turn up in ordinary text far too often. */
const SHORTEST = 6;

const spellings = (value: string) => [
  value,
  value.trim(),
  JSON.stringify(value).slice(1, -1),
  encodeURIComponent(value),
  Buffer.from(value).toString("base64").replace(/=+$/, ""),
];

/** Hides secrets in what leaves the sandbox. It stops accidents, not an agent that means to leak. */
export function createMask() {
  let hidden: string[] = [];

  const apply = (text: string) => hidden.reduce((masked, secret) => masked.replaceAll(secret, MASK), text);

  return {
    apply,

    learn(values: string[]) {
      const all = values.filter((value) => value.trim().length >= SHORTEST).flatMap(spellings);
      hidden = [...new Set(all)].sort((a, b) => b.length - a.length);
    },

    /** For text that is still arriving: holds back an ending that may turn out to be the start of a secret. */
    split(text: string): [safe: string, held: string] {
      const masked = apply(text);
      const cut = Math.min(masked.length, ...hidden.map((secret) => startOfPartial(masked, secret)));
      return [masked.slice(0, cut), masked.slice(cut)];
    },
  };
}

function startOfPartial(text: string, secret: string): number {
  const first = secret.charAt(0);
  let at = text.indexOf(first, text.length - secret.length + 1);
  while (at >= 0 && !secret.startsWith(text.slice(at))) at = text.indexOf(first, at + 1);
  return at < 0 ? text.length : at;
}
