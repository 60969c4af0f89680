import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { closedAfter } from "../support/suites.ts";
import { NOT_RUN } from "./not-run.ts";
import { examplesIn, PAGES, startReader } from "./reader.ts";
import { STORIES } from "./stories.ts";

/** One story starts several agents, and dozens of commands. */
const STORY_MS = 600_000;
const hasJq = spawnSync("jq", ["--version"]).status === 0;

describe.each(PAGES.filter((page) => examplesIn(page).length > 0))("%s", (page) => {
  const lacksJq = !hasJq && examplesIn(page).some(({ text }) => /\bjq /.test(text));

  test.skipIf(lacksJq)("its examples do what it says", { timeout: STORY_MS }, async () => {
    const examples = examplesIn(page);
    const left = new Set(examples);

    /** The one example that holds these words. */
    function example(words) {
      const found = examples.filter(({ text }) => text.includes(words));
      expect(found, `the examples with "${words}"`).toHaveLength(1);
      left.delete(found[0]);
      return found[0].text;
    }

    for (const words of Object.keys(NOT_RUN[page] ?? {})) example(words);
    await STORIES[page]?.(example, async (settings) => closedAfter(await startReader(settings)));

    // What remains may be a reply, or a piece of a file.
    const isJson = ({ language, text }) => language === "json" && JSON.parse(text.startsWith('"') ? `{${text}}` : text);
    const unread = [...left].filter((block) => !isJson(block));
    expect(unread, "these need a place in test/docs/stories.ts or not-run.ts").toEqual([]);
  });
});
