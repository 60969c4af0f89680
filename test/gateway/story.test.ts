import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { PASSWORD, startGitHost } from "../support/git.ts";
import { startHangar } from "../support/hangar.ts";
import { onDocker } from "../support/suites.ts";
import { PICTURE } from "./pictures.ts";
import { AWS, KEY } from "./stand-ins/credentials.ts";
import { OPENROUTER_COST, startProviders } from "./stand-ins/providers.ts";
import { COUNTS } from "./stand-ins/wire.ts";

const TASK = "Make the heading as in mockup.png, and run the tests.";
const CHECK = `const page = require("fs").readFileSync("index.html", "utf8");
console.log(page.includes("New shop") ? "1 passed" : "1 failed");\n`;
const PATCH = "*** Begin Patch\n*** Update File: index.html\n@@\n-<h1>Old shop</h1>\n+<h1>New shop</h1>\n*** End Patch";

/** In dollars for a million tokens: input, cached input and output, from each vendor's price list. */
const MODELS = [
  ["custom/qwen3-coder", "qwen3-coder", undefined],
  ["anthropic/claude-sonnet-4-6", "claude-sonnet-4-6", [3, 0.3, 15]],
  ["openai/gpt-5.4", "gpt-5.4", [2.5, 0.25, 15]],
  ["azure/gpt-5.4", "gpt-5.4", [2.5, 0.25, 15]],
  ["google/gemini-3.1-pro-preview", "gemini-3.1-pro-preview", [2, 0.2, 12]],
  ["google-vertex/gemini-3.1-pro-preview", "gemini-3.1-pro-preview", [2, 0.2, 12]],
  ["google-vertex/claude-sonnet-4-6", "claude-sonnet-4-6", [3, 0.3, 15]],
  [
    "amazon-bedrock/global.anthropic.claude-haiku-4-5-20251001-v1:0",
    "global.anthropic.claude-haiku-4-5-20251001-v1:0",
    [1, 0.1, 5],
  ],
  ["openrouter/anthropic/claude-sonnet-4.6", "anthropic/claude-sonnet-4.6", "as told"],
];

/** A model at work on the task. Each step that follows a tool goes on only if that tool did its part. */
function* working() {
  const call = (name, input) => ({ calls: [[name, input]] });
  let asked = yield;
  expect(asked.texts.at(-1)).toBe(TASK);
  asked = yield call("read", { filePath: "/workspace/mockup.png" });
  expect(asked.pictures).toEqual([PICTURE.toString("base64")]);
  yield { error: "busy" };
  asked = yield call("read", { filePath: "/workspace/index.html" });
  expect(asked.results.at(-1)).toContain("Old shop");
  yield asked.tools.some(({ name }) => name === "edit")
    ? call("edit", { filePath: "/workspace/index.html", oldString: "Old", newString: "New" })
    : call("apply_patch", { patchText: PATCH });
  asked = yield { error: "overflow", with: [100_000, 100_500, 4000] };
  expect(asked.tools).toEqual([]);
  asked = yield { text: "SUMMARY: the heading is changed, and the tests are still to be run." };
  expect(asked.texts.join()).toContain("SUMMARY: the heading");
  asked = yield call("bash", { command: "node check.cjs; env" });
  expect(asked.results.at(-1)).toMatch(/^1 passed\n.*HTTPS_PROXY=/s);
  for (const secret of [KEY, AWS.secret, AWS.session, "PRIVATE KEY", "ya29."])
    expect(asked.results.at(-1)).not.toContain(secret);
  yield { text: "The heading is new, and", finish: "length" };
  yield { text: " the tests pass." };
}
const REPLIES = 7;

onDocker("a coding task, from the clone to a pushed branch", (runtime) => {
  let providers, host, hangar;

  beforeAll(async () => {
    [providers, host] = await Promise.all([startProviders(), startGitHost()]);
    writeFileSync(join(host.folder, "mockup.png"), PICTURE);
    writeFileSync(join(host.folder, "check.cjs"), CHECK);
    host.git("add", ".");
    host.git("commit", "-qm", "Add a mockup and a test");
    hangar = await startHangar({
      ...providers.settings,
      HANGAR_RUNTIME: runtime,
      HANGAR_ALLOW_PRIVATE_HOSTS: "127.0.0.1",
    });
    await hangar.post("/secrets", { key: "GIT_TOKEN", value: PASSWORD });
  });
  afterAll(async () => {
    await hangar?.close();
    for (const server of [providers, host]) server?.close();
  });

  test.for(MODELS)("on %s", async ([model, remoteName, rates]) => {
    const steps = working();
    steps.next();
    providers.play();
    providers.answer = (asked) => steps.next(asked).value;
    const agent = await hangar.createAgent({ model, repository: { url: host.url, secret: "GIT_TOKEN" } });
    const stream = await agent.events();
    const run = await agent.ask(TASK);
    expect(providers.faults.splice(0)).toEqual([]);
    expect(run).toMatchObject({ status: "succeeded", output: "The heading is new, and the tests pass." });
    expect(new Set(providers.requests.map((asked) => asked.model))).toEqual(new Set([remoteName]));
    expect((await stream.next(({ type }) => type === "model.retrying")).data).toMatchObject({ model, attempt: 1 });
    stream.close();

    const branch = `shop-${MODELS.findIndex(([id]) => id === model)}`;
    await agent.act("commit", { message: "Change the heading" });
    await agent.act("push", { branch });
    expect(host.git("diff", "--unified=0", `main..${branch}`)).toMatch(
      /@@\n-<h1>Old shop<\/h1>\n\+<h1>New shop<\/h1>$/,
    );

    const { tokens, cost } = await hangar.get(`${agent.path}/usage`);
    const produced = COUNTS.output + COUNTS.reasoning;
    expect([tokens.input, tokens.cache.read, tokens.output + tokens.reasoning]).toEqual(
      [COUNTS.input, COUNTS.cached, produced].map((count) => count * REPLIES),
    );
    const each = Array.isArray(rates)
      ? (COUNTS.input * rates[0] + COUNTS.cached * rates[1] + produced * rates[2]) / 1e6
      : OPENROUTER_COST;
    expect(cost).toEqual(rates ? expect.closeTo(each * REPLIES, 8) : null);
    for (const secret of [KEY, AWS.secret, "ya29."]) expect(hangar.logs.join()).not.toContain(secret);
    await agent.delete();
  });

  test("Google was asked for one token in all", () => expect(providers.google.tokens).toHaveLength(1));
});
