import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { startHangar } from "../support/hangar.ts";
import { temporaryFolder } from "../support/machine.ts";
import { subAgent } from "../support/model.ts";
import { PICTURE, pictureOf } from "./pictures.ts";
import { startProviders } from "./stand-ins/providers.ts";
import { COUNTS, SIGNATURE, sse } from "./stand-ins/wire.ts";

let providers, hangar, agent;

beforeAll(async () => {
  providers = await startProviders();
  providers.listed = [{ id: "listed", max_model_len: 20_000 }];
  const config = temporaryFolder();
  const written = { "custom/roomy": { context: 100_000, output: 3000, images: true } };
  writeFileSync(join(config, "models.json"), JSON.stringify(written));
  hangar = await startHangar({ ...providers.settings, HANGAR_CONFIG_DIR: config, HANGAR_MODEL_RETRY_SECONDS: "2" });
  agent = await hangar.createAgent({ model: "custom/roomy" });
});
afterEach(() => expect(providers.faults.splice(0)).toEqual([]));
afterAll(async () => {
  await hangar?.close();
  providers?.close();
});

const half = (text) => ({ text, finish: "length" });
const call = (name, input) => ({ calls: [[name, input]] });
const bash = (command) => call("bash", { command });
const raw =
  (status, body, headers = {}) =>
  (response) =>
    response.writeHead(status, headers).end(typeof body === "string" ? body : JSON.stringify(body));
const chunks = (...choices) => raw(200, choices.map((choice) => sse({ choices: [choice] })).join(""));
const refusal = (message) => ({ error: "invalid", with: [message] });
const last = () => providers.requests.at(-1);

function ask(...steps) {
  providers.play(...steps);
  return agent.ask("Go");
}

async function eventsOf(asked, { runId }, type) {
  const stream = await asked.events("?after=0");
  await stream.next((event) => event.runId === runId && event.type === "run.finished");
  stream.close();
  return stream.events.filter((event) => event.runId === runId && event.type === type).map(({ data }) => data);
}

describe("a reply that is not whole", () => {
  test("goes on, and is one text", async () => {
    const run = await ask(half("One, tw"), half("o, thr"), { text: "ee." });
    expect(run).toMatchObject({ status: "succeeded", output: "One, two, three.", text: "One, two, three." });
    expect(last().texts.slice(-4)).toEqual([
      "One, tw",
      expect.stringMatching(/cut off/),
      "o, thr",
      expect.stringMatching(/cut off/),
    ]);
    expect(JSON.stringify(await agent.messages(run.sessionId))).not.toMatch(/cut off/);
  });

  test("fails the run if it never ends, and keeps its text", async () => {
    const run = await ask(...[..."abcde"].map(half));
    expect(run).toMatchObject({
      status: "failed",
      output: "abcd",
      error: expect.stringMatching(/cut off at its output limit, 4 times/),
    });
    providers.play({ text: "Fine." });
    expect(await agent.ask("Again", run.sessionId)).toMatchObject({ status: "succeeded", output: "Fine." });
  });

  test("does not run half a call", async () => {
    const cut = {
      tool_calls: [{ index: 0, id: "a", function: { name: "bash", arguments: '{"command":"touch half' } }],
    };
    const run = await ask(chunks({ delta: cut }, { finish_reason: "length" }), bash("ls"), { text: "Done." });
    expect(run.status).toBe("succeeded");
    expect(last().calls.map(({ input }) => input)).toEqual([{ command: "ls" }]);
  });

  test("or that says nothing, is asked for again, a few times", async () => {
    expect(await ask({}, { text: "Here." })).toMatchObject({ status: "succeeded", output: "Here." });
    expect(await ask({}, {}, {}, {}, {})).toMatchObject({
      status: "failed",
      error: "The model said nothing, 4 times in a row.",
    });
  });

  test("or that a filter stopped, fails the run", async () => {
    const run = await ask({ text: "How to", finish: "filter" });
    expect(run).toMatchObject({ status: "failed", output: "How to", error: expect.stringMatching(/content filter/) });
  });

  test("goes on in a sub-agent too, which is asked for all of its answer", async () => {
    const run = await ask({ calls: [subAgent("Count")] }, half("One,"), { text: "One, two." }, { text: "It counted." });
    expect(run).toMatchObject({ status: "succeeded", output: "It counted." });
    expect(providers.requests[2].texts.at(-1)).toMatch(/Only your last message is passed on/);
    expect(providers.requests[2].tools).toEqual(providers.requests[1].tools);
    expect(last().results.at(-1)).toContain("One, two.");
  });

  test("and ends in an error that would not pass, fails at once in the provider's words", async () => {
    const failing = raw(
      200,
      sse({ choices: [{ delta: { content: "Well" } }] }) + sse({ error: { message: "Output is not allowed" } }),
    );
    expect(await ask(failing)).toMatchObject({
      status: "failed",
      error: expect.stringContaining("Output is not allowed"),
    });
    expect(providers.requests).toHaveLength(1);
  });
});

describe("a provider that is busy", () => {
  const limited = raw(429, { error: { message: "Slow down" } }, { "retry-after-ms": "0" });

  test("is tried more often than the harness would, and each wait is an event", async () => {
    const server = await startHangar({ ...providers.custom, HANGAR_DEFAULT_MODEL: "custom/roomy" });
    try {
      const patient = await server.createAgent();
      providers.play(raw(503, "<h1>Down</h1>"), ...Array(6).fill(limited), { text: "At last." });
      const run = await patient.ask("Go");
      expect(run).toMatchObject({ status: "succeeded", output: "At last." });
      const waits = await eventsOf(patient, run, "model.retrying");
      expect(waits.map(({ attempt }) => attempt)).toEqual([1, 2, 3, 4, 5, 6, 7]);
      expect(waits[1]).toEqual({
        model: "custom/roomy",
        attempt: 2,
        waitMs: 200,
        reason: "The model answered 429: Slow down",
      });
    } finally {
      await server.close();
    }
  });

  test("is given up on at the deadline, or at once if it asks for a longer wait", async () => {
    expect((await ask(...Array(30).fill(limited))).error).toMatch(
      /^Gave up on the model after \d+ tries\. .*Slow down/,
    );
    const run = await ask(raw(429, "Later", { "retry-after": "600" }));
    expect(run.error).toBe(
      "Gave up on the model after 1 try, as it asks for a wait of 600 s. The model answered 429: Later",
    );
  });

  test.for([
    ["a spent quota", { error: "spent" }, /429: You exceeded your current quota/],
    ["a web page", raw(200, "<html><title>Log in</title></html>"), /a web page: Log in \(check HANGAR_MODEL_URL\)/],
    ["an error under a 200", raw(200, { error: { message: "Model not loaded, code 500" } }), /Model not loaded/],
  ])("is not tried again after %s", async ([, step, error]) => {
    expect(await ask(step)).toMatchObject({ status: "failed", error: expect.stringMatching(error) });
    expect(providers.requests).toHaveLength(1);
  });

  test("gives way to the fallback, which may speak another API, for the rest of the run", async () => {
    const [model, fallbackModel] = ["anthropic/claude-sonnet-4-6", "google/gemini-3.5-flash"];
    const twin = await hangar.createAgent({ model, fallbackModel });
    providers.play(bash("echo one"), { error: "spent" }, bash("echo two"), half("Both "), { text: "ran." });
    const run = await twin.ask("Go");
    expect(run).toMatchObject({ status: "succeeded", output: "Both ran." });
    expect(providers.requests.map(({ model }) => model.slice(0, 6))).toEqual([
      "claude",
      "claude",
      "gemini",
      "gemini",
      "gemini",
    ]);
    expect(last().results).toEqual(["one\n", "two\n"]);
    expect(await eventsOf(twin, run, "model.fallback")).toEqual([
      { from: model, to: fallbackModel, reason: expect.stringContaining("credit balance") },
    ]);
    expect((await hangar.get(`/usage?agentId=${twin.id}`)).models.map((one) => one.model)).toEqual([
      model,
      fallbackModel,
    ]);

    // Just after an outage, the first model gets one try. Once it answers, it has the agent back.
    providers.play({ error: "busy" }, { text: "Still the second." });
    expect((await twin.ask("Again", run.sessionId)).output).toBe("Still the second.");
    expect(last().model).toBe("gemini-3.5-flash");
    providers.play({ text: "The first." });
    expect((await twin.ask("Again", run.sessionId)).output).toBe("The first.");
    expect(last().model).toBe("claude-sonnet-4-6");
    await twin.delete();
  });

  test("a fallback must exist, and have a price if there is a budget", async () => {
    const create = async (fields) =>
      (await hangar.request("POST", "/agents", { name: "x", model: "openai/gpt-5.4", ...fields })).body.code;
    expect(await create({ fallbackModel: "openai/gpt-0" })).toBe("unknown_model");
    expect(await create({ fallbackModel: "custom/roomy", budgetUsd: 1 })).toBe("model_has_no_price");
  });
});

describe("tool calls", () => {
  const piece = (id, command, more = {}) => ({
    delta: {
      tool_calls: [{ index: 0, id, function: { name: "bash", arguments: JSON.stringify({ command }) }, ...more }],
    },
  });

  test("at one index both run, and a signature goes back with its own", async () => {
    const extra_content = { google: { thought_signature: SIGNATURE } };
    const run = await ask(
      chunks(piece("a", "echo 1", { extra_content }), piece("b", "echo 2"), { finish_reason: "stop" }),
      { text: "Both." },
    );
    expect(last().results).toEqual(["1\n", "2\n"]);
    providers.play({ text: "Still." });
    await agent.ask("Later", run.sessionId);
    expect(last().calls.map((one) => one.extra_content)).toEqual([extra_content, undefined]);
  });

  test("whose signature is lost get the one that Google takes in its place", async () => {
    const run = await ask(bash("true"), refusal("Function call is missing a thought_signature"), { text: "Taken." });
    expect(run.output).toBe("Taken.");
    expect(last().calls[0].extra_content).toEqual({
      google: { thought_signature: "skip_thought_signature_validator" },
    });
  });
});

describe("no one message spoils a session", () => {
  test("a picture that is refused is left out, and another is not", async () => {
    const [good, bad] = [PICTURE, pictureOf(1, 2, 3)].map((bytes) => bytes.toString("base64"));
    const script = `echo ${good} | base64 -d >good.png; echo ${bad} | base64 -d >bad.png`;
    const steps = [bash(script), { calls: ["bad.png", "good.png"].map((filePath) => ["read", { filePath }]) }];
    providers.play();
    providers.answer = ({ pictures }) =>
      pictures.includes(bad) ? refusal("Could not process image") : (steps.shift() ?? { text: "Seen." });
    const run = await agent.ask("Look");
    expect(run).toMatchObject({ status: "succeeded", output: "Seen." });

    providers.requests.length = 0;
    expect((await agent.ask("And now?", run.sessionId)).status).toBe("succeeded");
    expect(providers.requests).toMatchObject([{ pictures: [good] }]);
    expect(last().texts.join()).toMatch(/picture or file was left out.*Could not process image/);
  });

  test("a message that is refused fails its own run, and no other", async () => {
    providers.play();
    providers.answer = ({ texts }) =>
      texts.includes("Forbidden") ? refusal("The prompt was filtered") : { text: "Fine." };
    const { sessionId, ...run } = await agent.ask("Forbidden");
    expect(run).toMatchObject({ status: "failed", error: expect.stringContaining("The prompt was filtered") });
    for (const message of ["Hello", "And then"]) expect((await agent.ask(message, sessionId)).output).toBe("Fine.");
    expect((await agent.ask("Forbidden", sessionId)).status).toBe("failed");
  });
});

describe("a model's limits", () => {
  /** Refuses as vLLM does, and reports the true size of each request. */
  function serveWindow(context, reply = () => ({ text: "Hello." })) {
    providers.play();
    providers.answer = (asked) =>
      asked.tokens + asked.output > context
        ? { error: "overflow", with: [context, asked.tokens, asked.output] }
        : {
            counts: { ...COUNTS, input: asked.tokens, cached: 0 },
            ...(asked.tools.length > 0 ? reply(asked) : { text: "A summary." }),
          };
  }

  test("come from models.json", async () => {
    await ask({ text: "Hello." });
    expect(last().output).toBe(3000);
  });

  test("come from its server's list, and the session is shortened before it overflows", async () => {
    const listed = await hangar.createAgent({ model: "custom/listed" });
    let rounds = 4;
    serveWindow(20_000, () => (rounds-- > 0 ? bash("yes 0123456789 | head -c 9000") : { text: "Read." }));
    expect(await listed.ask("Read a lot")).toMatchObject({ status: "succeeded", output: "Read." });
    expect(providers.requests.some(({ tools }) => tools.length === 0)).toBe(true);
    expect(providers.requests[0].output).toBe(5000);
    expect(Math.max(...providers.requests.map(({ tokens }) => tokens))).toBeLessThan(20_000);
    await listed.delete();
  });

  describe("that nobody told", () => {
    let small;
    beforeAll(async () => {
      small = await hangar.createAgent({ model: "custom/untold" });
    });

    test("are learnt from one refusal, and reach the harness", async () => {
      serveWindow(14_000);
      const run = await small.ask("Hello");
      expect(run).toMatchObject({ status: "succeeded", output: "Hello." });
      expect(providers.requests.map(({ output }) => output)).toEqual([8192, 3500]);

      // An answer that fills the context is summarized, and stays the answer.
      providers.play(
        { text: "Full.", counts: { ...COUNTS, input: 11_000 } },
        { text: "A summary." },
        { text: "Next." },
      );
      expect(await small.ask("Again", run.sessionId)).toMatchObject({ status: "succeeded", text: "Full." });
      expect(providers.requests.map(({ tools }) => tools.length > 0)).toEqual([true, false]);
      expect((await small.ask("And then?", run.sessionId)).output).toBe("Next.");
      expect(last().texts).toContain("A summary.");
    });

    test("a message that is too long for them fails alone", async () => {
      serveWindow(14_000);
      const run = await small.ask("word ".repeat(19_000));
      expect(run).toMatchObject({
        status: "failed",
        error: expect.stringMatching(/^The message is too long for the model's context/),
      });
      expect(await small.ask("Hello", run.sessionId)).toMatchObject({ status: "succeeded", output: "Hello." });
    });

    test("a tool's output that is too long for them is clipped", async () => {
      const steps = [bash("seq 100000 100999 | sed 's/$/ a line of some length, and then more/'")];
      serveWindow(14_000, () => steps.shift() ?? { text: "Read." });
      expect((await small.ask("Read")).status).toBe("succeeded");
      expect(providers.requests.some(({ results }) => /^100000 .*left out here.*100999 /s.test(results[0]))).toBe(true);
    });

    test("a field that it refuses is replaced, once and for all", async () => {
      providers.play();
      providers.answer = ({ body }) =>
        body.stream_options ? refusal("Unrecognized request argument: stream_options") : { text: "Hello." };
      for (const _ of [1, 2]) expect((await small.ask("Hello")).status).toBe("succeeded");
      expect(providers.requests).toHaveLength(3);
    });
  });
});
