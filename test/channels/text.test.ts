import fc from "fast-check";
import { expect, test } from "vitest";
import { answerIn, decisionIn } from "../../src/dialects/channels/inbox/prompts.ts";
import { nextAttempt } from "../../src/dialects/channels/outbox/attempts.ts";
import { PlatformError } from "../../src/dialects/channels/platform-error.ts";
import { getAdapter } from "../../src/dialects/channels/registry.ts";
import { convert } from "../../src/dialects/channels/text/convert.ts";
import { retryAfterMs } from "../../src/platform/backoff.ts";
import { isWellFormed } from "./peers/telegram.ts";

const formatOf = (type, config = {}) => getAdapter(type).format(config);
const SAMPLE = "# Plan\n\n**a** _b_ `x<y` [site](https://example.com/?a=1&b=2) <!channel> @all 1.5";

test.each([
  ["slack", {}, "*Plan*\n\n*a* _b_ `x&lt;y` <https://example.com/?a=1&amp;b=2|site> &lt;!channel&gt; @all 1.5"],
  ["mattermost", {}, "**Plan**\n\n**a** *b* `x<y` [site](https://example.com/?a=1&b=2) \\<!channel> @\u200ball 1.5"],
  [
    "telegram",
    { parseMode: "HTML" },
    '<b>Plan</b>\n\n<b>a</b> <i>b</i> <code>x&lt;y</code> <a href="https://example.com/?a=1&amp;b=2">site</a> &lt;!channel&gt; @all 1.5',
  ],
  [
    "telegram",
    { parseMode: "MarkdownV2" },
    "*Plan*\n\n*a* _b_ `x<y` [site](https://example.com/?a=1&b=2) <\\!channel\\> @all 1\\.5",
  ],
])("Markdown for %s %j", async (type, config, expected) => {
  expect(await convert(SAMPLE, formatOf(type, config))).toEqual([expected]);
});

test("a block of code that is cut is closed and opened again, between lines", async () => {
  const lines = Array.from({ length: 400 }, (_, at) => `  line(${at});`);
  const parts = await convert(`\`\`\`js\n${lines.join("\n")}\n\`\`\``, formatOf("discord"));
  expect(parts.length).toBeGreaterThan(2);
  expect(parts.flatMap((part) => /^```js\n([^`]*)\n```$/.exec(part)[1].split("\n"))).toEqual(lines);
});

test("whatever the Markdown, each part fits, is well formed, and no word or family is lost or cut", async () => {
  const FAMILY = "👨‍👩‍👧";
  const pieces = [
    "ж",
    FAMILY,
    " ",
    "\n",
    "\n\n",
    "**",
    "_",
    "`",
    "```\n",
    "> ",
    "- ",
    "# ",
    "<",
    "&",
    "| - |",
    "[ж](https://example.com)",
  ];
  const markdown = fc
    .array(fc.constantFrom(...pieces), { maxLength: 300, size: "max" })
    .map((chosen) => chosen.join(""));
  const count = (text, word) => text.split(word).length - 1;
  await fc.assert(
    fc.asyncProperty(markdown, async (text) => {
      const { markup } = formatOf("telegram", { parseMode: "HTML" });
      const [parts, whole] = await Promise.all(
        [200, Infinity].map((maxLength) => convert(text, { markup, maxLength })),
      );
      expect(parts.filter((part) => part.length > 200 || !part.isWellFormed() || !isWellFormed(part))).toEqual([]);
      for (const word of ["ж", FAMILY]) expect(count(parts.join("\n"), word)).toBe(count(whole.join(""), word));
    }),
    { seed: 7, numRuns: 150 },
  );
});

test("keywords are read as people type them", () => {
  expect(["Yes!", " OK. ", "１", "*always*", "N", "yes please", "10"].map(decisionIn)).toEqual([
    "once",
    "once",
    "once",
    "always",
    "reject",
    undefined,
    undefined,
  ]);
  const question = { options: [{ label: "Red" }, { label: "Blue" }], multiSelect: false };
  expect(["2.", "red", "3", "1, 2"].map((text) => answerIn(text, question))).toEqual([
    ["Blue"],
    ["Red"],
    ["3"],
    ["1, 2"],
  ]);
});

test("a delivery backs off, waits as it is asked, and is given up after a day", () => {
  const wait = (kind, attempts, now = 0, asked?) =>
    nextAttempt(new PlatformError(kind, "", asked), { attempts, queuedAt: 0 }, now);
  expect([wait("busy", 0), wait("busy", 3), wait("revoked", 40), wait("busy", 0, 0, 90_000)]).toEqual([
    1000, 8000, 900_000, 90_000,
  ]);
  expect([wait("rejected", 0), wait("busy", 0, 86_400_000)]).toEqual([undefined, undefined]);
  expect(["1.5", new Date(60_000).toUTCString(), "soon"].map((header) => retryAfterMs(header, 0))).toEqual([
    1500,
    60_000,
    undefined,
  ]);
});
