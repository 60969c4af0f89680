import { execFile } from "node:child_process";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { command, environmentFor, spawnHangar, startHangar } from "../support/hangar.ts";
import { listen, temporaryFolder, until } from "../support/machine.ts";
import { closedAfter } from "../support/suites.ts";

const NO_ENGINE = { DOCKER_HOST: `unix://${temporaryFolder()}/docker.sock`, HANGAR_RUNTIME: undefined };

describe("a first start with no Docker and no key", () => {
  let hangar, client, agent;
  beforeAll(async () => {
    hangar = await spawnHangar({ ...NO_ENGINE, HANGAR_BOOTSTRAP_TOKEN: undefined });
    await until(() => hangar.output().includes("?wait="));
    client = hangar.as(/HANGAR_TOKEN=(\S+)/.exec(hangar.output())[1]);
  });
  afterAll(() => hangar?.close());

  test("says what is missing, and prints commands that get a reply", async () => {
    expect(hangar.output()).toContain(`Hangar is running at ${hangar.url}`);
    expect(hangar.output()).toMatch(/local: NO ISOLATION[\s\S]*demo\/echo: NO AI/);

    const pasted = hangar.output().match(/^ {2}(export|api|AGENT=|RUN=).*/gm);
    const { stdout } = await promisify(execFile)("bash", ["-c", pasted.join("\n")], {
      env: { PATH: process.env.PATH },
    });
    expect(JSON.parse(stdout)).toMatchObject({ status: "succeeded", output: "Hello, Hangar" });
    agent = client.agent((await client.get("/agents")).agents[0].agentId);
  });

  test("keeps its key from other users", () => {
    expect(statSync(join(hangar.dataDir, "master.key")).mode & 0o777).toBe(0o600);
  });

  test("a second server on the same folder is refused, and the first goes on", async () => {
    expect(await command(["serve"], { ...hangar.environment, HANGAR_PORT: "0" })).toEqual({
      code: 1,
      output: `hangar: Another Hangar is using ${hangar.dataDir}. Stop it first, or set another HANGAR_DATA_DIR.\n`,
    });
    expect((await client.get("/api/health")).status).toBe("ok");
  });

  test("SIGTERM ends streams and exits cleanly; the agent's run goes on after the next start", async () => {
    const sent = await agent.send("!echo $((6 * 7))");
    const ask = await agent.nextPermission();
    const stream = await agent.events();

    expect(await hangar.kill("SIGTERM")).toBe(0);
    await stream.ended;
    expect(hangar.output()).toContain("shutting down; agents keep running");
    expect([...(await hangar.runtime().list()).values()]).toEqual(["running"]);

    await hangar.start();
    await agent.reply(ask, "once");
    expect(await agent.ended(sent)).toMatchObject({ status: "succeeded", output: "42\n" });
    expect(await client.get(`${agent.path}/usage`)).toMatchObject({ cost: 0 });
  });

  test("the token is not shown again", () => {
    expect(hangar.output()).toContain("hangar token");
    expect(hangar.output()).not.toContain(client.token);
  });
});

describe("a start is refused", () => {
  test("with a wrong master key, and the right one still works", async () => {
    const first = await startHangar();
    await first.stop();
    const key = readFileSync(join(first.dataDir, "master.key"), "utf8");
    await expect(startHangar({ ...first.environment, HANGAR_MASTER_KEY: "ab".repeat(32) })).rejects.toThrow(
      "HANGAR_MASTER_KEY is not the master key that this data was encrypted with.",
    );
    await expect(startHangar({ ...first.environment, HANGAR_MASTER_KEY: "short" })).rejects.toThrow("32 bytes");
    const again = closedAfter(await startHangar({ ...first.environment, HANGAR_MASTER_KEY: key.toUpperCase() }));
    expect((await again.get("/secrets")).secrets).toEqual([]);
  });

  test("when the engine that was asked for cannot be reached", async () => {
    const { code, output } = await command(["serve"], environmentFor({ ...NO_ENGINE, HANGAR_RUNTIME: "docker" }));
    expect(code).toBe(1);
    expect(output).toMatch(/^hangar: The Docker engine at unix:.* cannot be reached .* DOCKER_HOST is right.*\n$/);
  });

  test("when the folder's engine is down: it never falls back to the local runtime", async () => {
    const first = await startHangar();
    await first.server.services.db
      .updateTable("installation")
      .set("value", "docker")
      .where("key", "=", "runtime")
      .execute();
    await first.stop();
    await expect(startHangar({ ...first.environment, ...NO_ENGINE })).rejects.toThrow("cannot be reached");
  });

  test("with no engine and a public URL, unless the operator accepts the risk", async () => {
    const exposed = { ...NO_ENGINE, HANGAR_PUBLIC_URL: "https://hangar.example" };
    await expect(startHangar(exposed)).rejects.toThrow("Set HANGAR_RUNTIME=local to accept that risk.");
    const accepted = closedAfter(await startHangar({ ...exposed, HANGAR_RUNTIME: "local" }));
    expect((await accepted.get("/api/health")).status).toBe("ok");
  });

  test("on a port that is taken, without using up the first token", async () => {
    const { port } = closedAfter(await listen(() => {}));
    const settings = { HANGAR_DATA_DIR: temporaryFolder(), HANGAR_BOOTSTRAP_TOKEN: undefined };
    await expect(startHangar({ ...settings, HANGAR_PORT: String(port) })).rejects.toThrow(/EADDRINUSE.*HANGAR_PORT/);
    expect(closedAfter(await startHangar(settings)).server.firstToken).toMatch(/^ha_live_/);
  });
});
