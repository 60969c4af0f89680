import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gunzipSync, gzipSync } from "node:zlib";
import { pack } from "tar-stream";
import { beforeAll, describe, expect, test } from "vitest";
import { backup } from "../../src/operator/backup/backup.ts";
import { restore } from "../../src/operator/backup/restore.ts";
import { readSettings } from "../../src/platform/settings.ts";
import { command, environmentFor, launch, startHangar } from "../support/hangar.ts";
import { temporaryFolder, until } from "../support/machine.ts";
import { gate } from "../support/model.ts";
import { closedAfter, onDocker, onEachRuntime, useHangar } from "../support/suites.ts";

const newFile = () => join(temporaryFolder(), "backup.tar.gz");
const quietly = { key: true, progress() {}, signal: new AbortController().signal };
const archives = {};

/** Restores onto an empty folder, and starts a server there. */
async function restored(file, settings) {
  const environment = environmentFor({ ...settings, HANGAR_DATA_DIR: temporaryFolder() });
  expect(await command(["restore", file], environment)).toMatchObject({ code: 0 });
  return closedAfter(await startHangar(environment));
}

onEachRuntime("a backup made while serving", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime });

  test("leaves the run in progress unharmed, and brings back files, history and secrets", async () => {
    const { hangar, model, shell } = world;
    await hangar.post("/secrets", { key: "WORD", value: "swordfish" });
    const agent = await hangar.createAgent();
    await shell(
      agent,
      "mkdir ünï && echo 'echo kept' >ünï/run && chmod +x ünï/run && ln -s ünï/run go && echo hi >~/note",
    );
    const { sessionId } = await agent.ask("remember the number 7");
    const history = await agent.messages(sessionId);
    const slow = gate();
    const open = await agent.send(model.script(slow));
    await until(() => slow.reached);

    const file = newFile();
    expect(await command(["backup", file], hangar.environment)).toMatchObject({ code: 0 });
    expect(statSync(file).mode & 0o777).toBe(0o600);
    slow.open();
    expect(await agent.ended(open)).toMatchObject({ status: "succeeded", output: "done" });
    archives[runtime] = { file, agentId: agent.id };

    const copy = (await restored(file, hangar.environment)).agent(agent.id);
    expect((await copy.messages(sessionId)).slice(0, history.length)).toEqual(history);
    expect(await copy.run(open)).toMatchObject({ status: "failed", error: expect.stringContaining("restored") });
    await until(async () => (await copy.read()).status === "RUNNING");
    expect(await shell(copy, "./go && cat ~/note && echo $WORD | wc -c && touch ünï/new")).toBe("kept\nhi\n10");
    await copy.ask("which number?", sessionId);
    expect(JSON.stringify(model.requestsFor("which number?")[0].body)).toContain("remember the number 7");
    expect(slow.reached).toBe(1);

    // The copy shares an engine with the original, and neither takes the other's container for a stray.
    expect(await shell(agent, "ls ünï")).toBe("run");
  });
});

onDocker("a backup of a paused agent", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime, HANGAR_IDLE_SECONDS: "0.2" });

  test("leaves it asleep, and its copy wakes with its files", async () => {
    const { hangar } = world;
    const agent = await hangar.createAgent();
    await agent.upload("note.txt", "kept");
    const state = async () => (await hangar.runtime().inspect(hangar.sandboxOf(agent))).state;
    await expect.poll(state).toBe("paused");
    const file = newFile();
    await backup(readSettings(hangar.environment), file, quietly);
    expect(await state()).toBe("paused");
    expect(await (await restored(file, hangar.environment)).agent(agent.id).file("uploads/note.txt")).toBe("kept");
  });
});

onDocker("a backup of the local runtime", (runtime) => {
  const world = useHangar();

  test("moves its agents into containers, where they own their files", async () => {
    const { file, agentId } = archives.local;
    const hangar = await restored(file, { ...world.model.settings, HANGAR_RUNTIME: runtime });
    const moved = hangar.agent(agentId);
    expect(await world.shell(moved, "./go && touch ünï/new && stat -c %u ünï/run && pwd")).toBe(
      "kept\n1000\n/workspace",
    );
  });
});

describe("backup and restore", () => {
  const world = useHangar();
  const whole = newFile();
  const settings = () => readSettings(world.hangar.environment);

  beforeAll(async () => {
    await world.hangar.post("/secrets", { key: "KEPT", value: "yes" });
    writeFileSync(join(world.hangar.dataDir, "of-a-later-feature"), "taken too");
    await backup(settings(), whole, quietly);
  });

  test("work through a pipe, and without the key, which the restore then needs", async () => {
    const { child, exited } = launch(["backup", "--no-key", "-"], world.hangar.environment);
    const bytes = await buffer(child.stdout);
    expect(await exited).toBe(0);
    const key = readFileSync(join(world.hangar.dataDir, "master.key"), "utf8").trim();
    expect(gunzipSync(bytes).includes(key)).toBe(false);
    expect(gunzipSync(readFileSync(whole)).includes(key)).toBe(true);

    const [file, environment] = [newFile(), environmentFor({})];
    writeFileSync(file, bytes);
    const attempt = (HANGAR_MASTER_KEY) => restore(readSettings({ ...environment, HANGAR_MASTER_KEY }), file, quietly);
    await expect(attempt(undefined)).rejects.toThrow("does not hold its master key");
    await expect(attempt("ab".repeat(32))).rejects.toThrow("is not the master key");

    const restoring = launch(["restore", "-"], { ...environment, HANGAR_MASTER_KEY: key });
    restoring.child.stdin.end(bytes);
    expect(await restoring.exited).toBe(0);
    const copy = closedAfter(await startHangar({ ...environment, HANGAR_MASTER_KEY: key }));
    expect((await copy.get("/secrets")).secrets).toMatchObject([{ key: "KEPT" }]);
    expect(readFileSync(join(copy.dataDir, "of-a-later-feature"), "utf8")).toBe("taken too");
  });

  async function archiveOf(...names) {
    const archive = pack();
    for (const name of names) archive.entry({ name }, "text");
    archive.finalize();
    return gzipSync(await buffer(archive));
  }

  test.for(
    Object.entries({
      empty: () => "",
      "not an archive": () => "hello",
      "cut in half": (bytes) => bytes.subarray(0, bytes.length / 2),
      "short of its last bytes": (bytes) => bytes.subarray(0, -4),
      "changed in one byte": (bytes) => bytes.with(bytes.length >> 1, bytes[bytes.length >> 1] ^ 0xff),
      "another program's archive": () => archiveOf("notes.txt"),
      "naming a path outside the folder": () => archiveOf("hangar-backup-1", "data/../../outside"),
    }),
  )("a file that is %s is refused, and nothing is restored", async ([, spoil]) => {
    const [file, parent] = [newFile(), temporaryFolder()];
    writeFileSync(file, await spoil(readFileSync(whole)));
    const target = readSettings(environmentFor({ HANGAR_DATA_DIR: join(parent, "data") }));
    await expect(restore(target, file, quietly)).rejects.toThrow("This is not a whole Hangar backup");
    expect(readdirSync(parent, { recursive: true })).toEqual(["data", "data/server.lock"]);
  });

  test("never overwrite anything", async () => {
    expect(() => backup(settings(), whole, quietly)).toThrow("exists already");
    expect(() => backup(settings(), join(world.hangar.dataDir, "b.tar.gz"), quietly)).toThrow(
      "outside the data folder",
    );
    await expect(restore(settings(), whole, quietly)).rejects.toThrow("A server is running");
    const used = readSettings(environmentFor({}));
    writeFileSync(join(used.HANGAR_DATA_DIR, "notes.txt"), "mine");
    await expect(restore(used, whole, quietly)).rejects.toThrow("is not empty (it holds notes.txt)");
  });

  test("an interrupted backup leaves no file", async () => {
    const file = newFile();
    await expect(backup(settings(), file, { ...quietly, signal: AbortSignal.abort() })).rejects.toThrow("aborted");
    expect(existsSync(file)).toBe(false);
    expect(readdirSync(join(file, ".."))).toEqual([]);
  });
});
