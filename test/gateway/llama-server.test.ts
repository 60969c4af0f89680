import { spawn } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { packagePath } from "../../src/platform/paths.ts";
import { findProgram } from "../support/browser.ts";
import { tinyModel } from "../support/gguf.ts";
import { startHangar } from "../support/hangar.ts";
import { freePort, temporaryFolder, until } from "../support/machine.ts";
import { closedAfter } from "../support/suites.ts";

const SERVER = findProgram("llama-server");
const WINDOW = 16_384;
const WORDS = ["Qx", "▁Qy", "▁Qz"];
/** As a real model's does, it puts the tools in the prompt. */
const TEMPLATE =
  "{{ tools | tojson if tools }}{% for m in messages %}<{{ m.role }}>{{ m.content }}\n{% endfor %}{% if add_generation_prompt %}<assistant>{% endif %}";

/** Each start of each word of the manual, which makes a prompt somewhat longer than with a real model's tokens. */
function englishPieces() {
  const pages = readdirSync(packagePath("docs")).filter((name) => name.endsWith(".md"));
  const text = pages.map((name) => readFileSync(packagePath(`docs/${name}`), "utf8")).join(" ");
  const words = new Set(text.match(/ ?[A-Za-z]+/g).map((word) => word.replace(" ", "▁")));
  const starts = [...words]
    .filter((word) => word.startsWith("▁"))
    .flatMap((word) => [...word].map((_, at) => word.slice(0, at + 1)));
  const letters = [..."abcdefghijklmnopqrstuvwxyz"];
  const pairs = letters.flatMap((first) => letters.map((second) => first + second));
  return [...new Set([...starts, ...pairs])].filter((piece) => !WORDS.includes(piece));
}

test.skipIf(!SERVER)(
  "an agent takes its first turns on the real llama-server, with a 16k window and no settings",
  async () => {
    const file = join(temporaryFolder(), "tiny.gguf");
    writeFileSync(file, tinyModel(WORDS, { "tokenizer.chat_template": TEMPLATE }, englishPieces()));
    const port = await freePort();
    const options = ["--port", port, "--ctx-size", WINDOW, "--parallel", 1, "--threads", 1, "--jinja", "--temp", 0];
    const server = spawn(SERVER, ["--model", file, ...options.map(String)], { stdio: "ignore" });
    onTestFinished(() => void server.kill("SIGKILL"));
    const url = `http://127.0.0.1:${port}`;
    await until(() =>
      fetch(`${url}/health`).then(
        ({ ok }) => ok,
        () => false,
      ),
    );

    const hangar = closedAfter(await startHangar({ HANGAR_MODEL_URL: url, HANGAR_DEFAULT_MODEL: "custom/tiny" }));
    expect((await hangar.get("/models")).models).toContainEqual(
      expect.objectContaining({ id: "custom/tiny", context: WINDOW, output: 4096, images: false }),
    );
    const agent = await hangar.createAgent();
    const { sessionId, ...first } = await agent.ask("hello");
    expect(first).toMatchObject({ status: "succeeded", output: "Qx Qy Qz" });
    expect(await agent.ask("and again", sessionId)).toMatchObject({ status: "succeeded", output: "Qx Qy Qz" });

    // The harness's whole prompt and its tools were in the window.
    expect(hangar.query("select input from usage")[0].input).toBeGreaterThan(6000);

    const tooLong = await agent.ask("Ω".repeat(WINDOW), sessionId);
    expect(tooLong).toMatchObject({
      status: "failed",
      error: expect.stringMatching(/too long for the model's context/),
    });
    expect(await agent.ask("still there?", sessionId)).toMatchObject({ status: "succeeded" });
  },
);
