import { chmodSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { examine, report } from "../../src/operator/doctor/doctor.ts";
import { judgeEngine } from "../../src/operator/doctor/runtime.ts";
import { readSettings } from "../../src/platform/settings.ts";
import { startProviders } from "../gateway/stand-ins/providers.ts";
import { command, environmentFor, startHangar } from "../support/hangar.ts";
import { freePort, listen, temporaryFolder } from "../support/machine.ts";
import { closedAfter, onDocker } from "../support/suites.ts";

const diagnose = async (settings) => report(await examine(environmentFor(settings)));

async function stopped() {
  const hangar = closedAfter(await startHangar());
  await hangar.stop();
  return hangar;
}

onDocker("hangar doctor", (runtime) => {
  test("finds a running server sound, and exits with 0", async () => {
    const hangar = closedAfter(await startHangar({ HANGAR_RUNTIME: runtime, HANGAR_PORT: String(await freePort()) }));
    const { code, output } = await command(["doctor"], hangar.environment);
    expect(output).toContain(`It answers at ${hangar.url}`);
    for (const subject of ["Database", "Master key", "Runtime", "Agent image"])
      expect(output).toContain(`ok       ${subject}`);
    expect(code).toBe(0);
  });

  test("names an OCI runtime that the engine lacks", async () => {
    expect(await diagnose({ HANGAR_RUNTIME: runtime, HANGAR_OCI_RUNTIME: "absent" })).toMatch(
      /PROBLEM +Runtime +The engine has no OCI runtime "absent".*daemon.json/,
    );
  });
});

test("before the first start it names each problem with its fix, exits with 1, and writes nothing", async () => {
  const environment = environmentFor({
    HANGAR_RUNTIME: "docker",
    DOCKER_HOST: `unix://${temporaryFolder()}/docker.sock`,
    HANGAR_PORT: String(closedAfter(await listen(() => {})).port),
  });
  const { code, output } = await command(["doctor"], environment);
  expect(output).toMatch(/PROBLEM +Server .*EADDRINUSE.*HANGAR_PORT/);
  expect(output).toMatch(/PROBLEM +Runtime .*cannot be reached.*DOCKER_HOST/);
  expect(output).toMatch(/WARNING +Models .*demo\/echo/);
  expect(code).toBe(1);
  expect(readdirSync(environment.HANGAR_DATA_DIR)).toEqual([]);
});

test("it names a wrong setting", async () => {
  expect(await diagnose({ HANGAR_PORT: "eighty" })).toMatch(/^PROBLEM +Settings .*HANGAR_PORT/);
});

test("it names a wrong master key, and one that others can read", async () => {
  const { environment, dataDir } = await stopped();
  expect(await diagnose({ ...environment, HANGAR_MASTER_KEY: "ab".repeat(32) })).toMatch(/PROBLEM +Master key/);
  chmodSync(join(dataDir, "master.key"), 0o644);
  expect(await diagnose(environment)).toMatch(/WARNING +Master key .*chmod 600/);
});

test("it names a damaged database", async () => {
  const hangar = await startHangar();
  await hangar.stop();
  writeFileSync(join(hangar.dataDir, "hangar.db"), "x".repeat(8192));
  expect(await diagnose(hangar.environment)).toMatch(/PROBLEM +Database .*hangar restore/);
});

test("it tries the model's key, and never prints it", async () => {
  const provider = await listen(({ url, headers }, response) =>
    response.writeHead(url === "/v1/models" && headers.authorization === "Bearer right-key" ? 200 : 401).end(),
  );
  const withKey = (HANGAR_MODEL_KEY) => diagnose({ HANGAR_MODEL_URL: `${provider.url}/v1`, HANGAR_MODEL_KEY });
  expect(await withKey("right-key")).toMatch(/ok +Models +127.0.0.1:\d+ answers/);
  const refused = await withKey("wrong-key");
  expect(refused).toMatch(/PROBLEM +Models .*Check HANGAR_MODEL_KEY/);
  expect(refused).not.toContain("wrong-key");
  provider.close();
  expect(await withKey("right-key")).toMatch(/PROBLEM +Models .*ECONNREFUSED.*HANGAR_MODEL_URL/);
});

test("it makes one tiny call with a tool at each provider, and says what is wrong", async () => {
  const providers = closedAfter(await startProviders());
  const confirm = { calls: [["confirm", { word: "ready" }]] };
  const answers = { "gemini-3.5-flash": { error: "spent" }, "gpt-5.4": { text: "ready" } };
  providers.answer = ({ model }) => answers[model] ?? confirm;
  providers.listed = [{ id: "coder", max_model_len: 8192 }];
  const report = await diagnose({
    ...providers.settings,
    AWS_SECRET_ACCESS_KEY: "wrong-secret",
    AZURE_OPENAI_ENDPOINT: "",
  });

  for (const model of ["anthropic/claude-sonnet-4-6", "openrouter/anthropic/claude-sonnet-4.6", "custom/coder"])
    expect(report).toMatch(RegExp(`ok +Models +\\S+ answers for ${model}, and calls tools`));
  expect(report).toMatch(/PROBLEM +Models .*openai\/gpt-5.4, but did not call the tool/);
  expect(report).toMatch(/PROBLEM +Models +google\/gemini.* You exceeded your current quota/);
  expect(report).toMatch(/PROBLEM +Models +google-vertex\/gemini.* You exceeded your current quota/);
  expect(report).toMatch(/PROBLEM +Models +amazon-bedrock.*signature.*Check AWS_SECRET_ACCESS_KEY/);
  expect(report).toMatch(/WARNING +Models +Azure OpenAI is off. It also needs AZURE_OPENAI_ENDPOINT/);
  expect(report).toMatch(/WARNING +Models +custom\/coder has a context of 8192 tokens/);
  expect(providers.requests.map(({ tools, output }) => [tools.length, output])).toEqual(Array(6).fill([1, 1024]));
  expect(providers.faults).toEqual([]);

  providers.listed = [{ id: "coder:latest", owned_by: "library" }];
  expect(await diagnose(providers.custom)).toMatch(
    /WARNING +Models +Ollama drops old messages in silence.*OLLAMA_CONTEXT_LENGTH/,
  );
});

test("it warns of limits that the engine would silently drop", () => {
  const info = { ServerVersion: "28", MemTotal: 2 ** 30, MemoryLimit: true, CpuCfsQuota: true, PidsLimit: false };
  expect(judgeEngine(info, readSettings(environmentFor({}))).slice(1)).toMatchObject([
    { level: "warning", text: expect.stringContaining("cannot enforce pids limits") },
    { level: "warning", text: expect.stringContaining("HANGAR_AGENT_MEMORY_MB") },
  ]);
});

test("it warns of a price for a model that does not exist", async () => {
  const config = temporaryFolder();
  const price = { input: 1, output: 1 };
  writeFileSync(join(config, "prices.json"), JSON.stringify({ "demo/echo": price, "demo/eco": price }));
  expect((await diagnose({ HANGAR_CONFIG_DIR: config })).match(/prices.json names \S+/g)).toEqual([
    "prices.json names demo/eco,",
  ]);
});
