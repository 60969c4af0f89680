import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { createClient } from "../support/client.ts";
import { docker } from "../support/docker.ts";
import { environmentFor, installationOf, startHangar, TOKEN } from "../support/hangar.ts";
import { freePort, until } from "../support/machine.ts";
import { bash, say, startModel, textOf } from "../support/model.ts";
import { closedAfter, onDocker } from "../support/suites.ts";
import { unpackRelease } from "./released.ts";

/** The first time, the release builds its own agent image. */
const STORY_MS = 600_000;

async function startRelease(environment) {
  const env = { PATH: process.env.PATH, ...environment };
  const server = spawn(process.execPath, [join(unpackRelease(), "bin/hangar.js"), "serve"], { env });
  const exited = once(server, "exit");
  let output = "";
  server.stdout.resume();
  server.stderr.on("data", (text) => (output += text));
  const stop = () => server.kill() && exited;
  onTestFinished(stop);
  await until(() => output.includes("Hangar is running") || server.exitCode !== null, STORY_MS);
  expect(output).toContain("Hangar is running");
  return { ...createClient(`http://127.0.0.1:${environment.HANGAR_PORT}`, TOKEN), stop };
}

onDocker("an upgrade from the release", (HANGAR_RUNTIME) => {
  test("keeps its container running, and the ask that was pending is answered", { timeout: STORY_MS }, async () => {
    const model = closedAfter(await startModel());
    const environment = environmentFor({ ...model.settings, HANGAR_RUNTIME, HANGAR_PORT: String(await freePort()) });
    const installation = installationOf(environment);
    onTestFinished(installation.erase);
    const release = await startRelease(environment);
    await release.post("/secrets", { key: "WORD", value: "released-secret" });
    const old = await release.createAgent({ permissions: { "*": "allow", bash: "ask" } });
    const sent = await old.send(model.script(bash("echo before >note"), say("Noted.")));
    const asked = await old.nextPermission();
    const inspect = (format) => docker("inspect", "-f", format, installation.containerOf(old));
    const [started, image] = [await inspect("{{.Id}} {{.State.StartedAt}}"), await inspect("{{.Image}}")];
    await release.stop();

    const hangar = await startHangar({ ...environment, HANGAR_PORT: "0" });
    onTestFinished(hangar.stop);
    const agent = hangar.agent(old.id);
    expect(await agent.permissions()).toMatchObject([asked]);
    await agent.reply(asked, "once");
    expect(await agent.ended(sent)).toMatchObject({ status: "succeeded", output: "Noted." });

    // Today's server and the release's supervisor, on new work: a file, an ask, a secret, and the session's history.
    await agent.upload("more.txt", "after\n");
    const next = await agent.send(model.script(bash("cat note uploads/more.txt; echo $WORD")), sent.sessionId);
    await agent.reply(await agent.nextPermission(), "once");
    expect((await agent.ended(next)).output).toBe("before\nafter\n[secret]\n");
    expect(model.requests.at(-1).body.messages.map(textOf)).toContain("Noted.");
    expect(await inspect("{{.Id}} {{.State.StartedAt}}")).toBe(started);

    // It would ignore these.
    const askWith = async (fields) =>
      agent.ended(await hangar.post(`${agent.path}/messages`, { message: "hi", ...fields }));
    for (const fields of [{ model: "custom/other" }, { files: ["note"] }, { outputSchema: { const: 1 } }])
      expect(await askWith(fields)).toMatchObject({
        status: "failed",
        error: expect.stringContaining("Restart the agent"),
      });
    const busy = await agent.send(model.script(bash("true")));
    await agent.nextPermission();
    await expect(askWith({ sessionId: busy.sessionId, delivery: "steer" })).rejects.toThrow("restart_needed");

    await agent.act("restart");
    expect((await agent.ask("And now?", sent.sessionId)).status).toBe("succeeded");
    expect(model.requests.at(-1).body.messages.map(textOf)).toContain("Noted.");
    expect(await agent.file("note")).toBe("before\n");
    expect(await inspect("{{.Image}}")).not.toBe(image);
  });
});
