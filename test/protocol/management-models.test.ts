import { execFileSync } from "node:child_process";
import { cpSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { pack } from "tar-stream";
import { describe, expect, onTestFinished, test } from "vitest";
import { findProgram } from "../support/browser.ts";
import { docker } from "../support/docker.ts";
import { tinyModel } from "../support/gguf.ts";
import { startHangar } from "../support/hangar.ts";
import { temporaryFolder } from "../support/machine.ts";
import { download, ended, PUBLIC, refusalOf, sendModel } from "../support/management.ts";
import { closedAfter, onEachRuntime, useHangar } from "../support/suites.ts";

const SERVER = findProgram("llama-server");
const MODEL = tinyModel(["Tokens", "▁from", "▁llama", ".cpp"]);

function tar(...entries) {
  const archive = pack();
  for (const [header, content] of entries) archive.entry(header, content);
  archive.finalize();
  return buffer(archive);
}

describe("a model's import", () => {
  const world = useHangar({ HANGAR_MODEL_SERVER_COMMAND: "no-such-llama-server" });
  const stored = () => ["uploads", "chunks"].flatMap((folder) => readdirSync(join(world.hangar.dataDir, folder)));

  test.for([
    ["text", () => Buffer.from("just words"), /not a GGUF model, nor a tar/],
    ["half a header", () => MODEL.subarray(0, 500), /ends inside its header/],
    ["half the weights", () => MODEL.subarray(0, 25_000), /cut short/],
    ["an adapter", () => tinyModel([], { "general.type": "adapter" }), /adapter/],
    ["other weights", () => tar([{ name: "model.safetensors" }, MODEL]), /holds no .gguf/],
    ["a link", () => tar([{ name: "a.gguf", type: "symlink", linkname: "../hangar.db" }]), /holds no .gguf/],
    ["two models", () => tar([{ name: "a.gguf" }, MODEL], [{ name: "b.gguf" }, MODEL]), /more than one/],
    ["half an archive", async () => (await tar([{ name: "a.gguf" }, MODEL])).subarray(0, 9000), /damaged/],
    ["half a gzip file", () => gzipSync(MODEL).subarray(0, 900), /damaged/],
    ["an archive that swells", async () => gzipSync(await tar([{ name: "a" }, Buffer.alloc(2e7)])), /past 16 MB/],
  ])("of %s fails with the reason, and leaves nothing", async ([, make, reason]) => {
    const job = await ended(world.hangar, sendModel(world.hangar, await make()));
    expect(job).toMatchObject({ status: "FAILED", error: expect.stringMatching(reason) });
    expect(stored()).toEqual([]);
  });

  test("takes the model out of an archive and nothing else, and the export is that file", async () => {
    const { hangar } = world;
    const archive = await tar([{ name: "../stray" }, "x"], [{ name: "._a.gguf" }, "x"], [{ name: "../A.GGUF" }, MODEL]);
    const { modelId } = await sendModel(hangar, gzipSync(archive), "tar.gz");
    const path = `${PUBLIC}/models/${modelId}`;
    const exported = await ended(hangar, hangar.post(`${path}/export`));
    expect(exported).toMatchObject({
      status: "SUCCESS",
      percentageComplete: 100,
      name: expect.stringMatching(/^tiny/),
    });
    expect((await download(exported.response.downloadUrl)).equals(MODEL)).toBe(true);
    expect([stored().length, readdirSync(hangar.dataDir).filter((name) => /stray|gguf/i.test(name))]).toEqual([1, []]);
    const { models } = await hangar.get(`${PUBLIC}/models`);
    expect(models).toMatchObject([{ modelId, name: "tiny.gguf", architecture: "llama", contextLength: 32_768 }]);

    const failed = await ended(hangar, hangar.post(`${path}/deploy`, { name: "tiny" }));
    expect(failed.error).toMatch(/Install llama.cpp, or set HANGAR_MODEL_SERVER_COMMAND/);
    await hangar.delete(path);
    expect(stored()).toEqual([]);
  });
});

/** This machine's server with the libraries that it loads, in place of the image that its makers publish. */
async function buildImage() {
  const context = temporaryFolder();
  const libraries = execFileSync("ldd", [SERVER], { encoding: "utf8" }).match(
    /(?<==> )(?!\S*\/lib(c|m|dl|rt|pthread)\.so)\S+/g,
  );
  for (const file of [SERVER, ...libraries]) cpSync(file, join(context, basename(file)), { dereference: true });
  const base = process.env.HANGAR_BASE_IMAGE ?? "node:24-bookworm-slim";
  writeFileSync(
    join(context, "Dockerfile"),
    `FROM ${base}\nCOPY . /app\nENV LD_LIBRARY_PATH=/app\nENTRYPOINT ["/app/llama-server"]\n`,
  );
  const image = await docker("build", "--quiet", context);
  rmSync(context, { recursive: true });
  onTestFinished(() => docker("rmi", image).catch(() => {}));
  return image;
}

describe.skipIf(!SERVER)("on llama.cpp", () => {
  test("a context that the agent's own instructions do not fit fails the run with that cause", async () => {
    const hangar = closedAfter(await startHangar({ HANGAR_MODEL_SERVER_CONTEXT: "8192" }));
    const { modelId } = await sendModel(hangar, MODEL);
    await ended(hangar, hangar.post(`${PUBLIC}/models/${modelId}/deploy`, { name: "cramped" }));
    const run = await (await hangar.createAgent({ model: "deployed/cramped" })).ask("Say something");
    expect(run).toMatchObject({ status: "failed", error: expect.stringContaining("context is too small") });
  });

  onEachRuntime("a deployed model", (runtime) => {
    test("returns tokens through the gateway, across a restart, until it is undeployed", async () => {
      const onDocker = runtime === "docker";
      const server = onDocker && { HANGAR_MODEL_SERVER_IMAGE: await buildImage() };
      let hangar = await startHangar({ HANGAR_RUNTIME: runtime, HANGAR_MAX_DEPLOYED_MODELS: "1", ...server });
      const containers = () => docker("ps", "-aq", "--filter", `label=hangar.model-server=${hangar.installId()}`);
      onTestFinished(async () => {
        if (onDocker && (await containers())) await docker("rm", "-fv", await containers());
        await hangar.close();
      });
      const act = ({ modelId }, verb, body?) => ended(hangar, hangar.post(`${PUBLIC}/models/${modelId}/${verb}`, body));

      const unsound = await sendModel(hangar, tinyModel([], { "llama.block_count": 2 }));
      expect((await act(unsound, "deploy", { name: "unsound" })).error).toMatch(/blk\.1\.attn_norm/);

      const model = await sendModel(hangar, MODEL);
      const deployed = await act(model, "deploy?modelType=openSource", { name: "Tiny", deviceType: "g5.xlarge" });
      expect(deployed).toMatchObject({ status: "SUCCESS", response: { gatewayModel: "deployed/tiny" } });
      expect(deployed.response.warnings[0]).toMatch(/^Ignored.*deviceType/);
      expect((await act(unsound, "deploy", { name: "second" })).error).toMatch(/HANGAR_MAX_DEPLOYED_MODELS/);
      expect(refusalOf(await hangar.request("DELETE", `${PUBLIC}/models/${model.modelId}`))).toMatch(/^409 Undeploy/);
      expect(JSON.stringify(await (await hangar.addOrganization()).get("/models"))).not.toContain("deployed/");

      const { id } = await hangar.createAgent({ model: "deployed/tiny" });
      const ask = () => hangar.agent(id).ask("Say something");
      expect(await ask()).toMatchObject({ status: "succeeded", output: "Tokens from llama.cpp" });
      // Four words, and the token that ends them.
      expect(await hangar.get("/usage")).toMatchObject({ cost: 0, tokens: { output: 5 } });

      await act(model, "deploy", { name: "Tiny", hyperParameters: { maxTokens: 2, temperature: 0.5, topK: 5 } });
      await hangar.stop();
      hangar = await startHangar(hangar.environment);
      // Each time that it is asked to go on, it starts over.
      const cut = { status: "failed", output: "Tokens from".repeat(4), error: expect.stringMatching(/output limit/) };
      expect(await ask()).toMatchObject(cut);

      if (onDocker) {
        const [{ HostConfig, Config }] = JSON.parse(await docker("inspect", await containers()));
        expect([HostConfig.NetworkMode, HostConfig.ReadonlyRootfs, Config.User]).toEqual(["none", true, "1000:1000"]);
        await docker("kill", await containers());
        expect(await ask()).toMatchObject(cut);
      }

      expect((await act(model, "undeploy")).status).toBe("SUCCESS");
      expect((await ask()).error).toMatch(/deployed\/tiny is no longer set up/);
      if (onDocker) expect(await containers()).toBe("");
    });
  });
});
