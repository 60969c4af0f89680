import { once } from "node:events";
import { join } from "node:path";
import { connect } from "node:tls";
import { beforeAll, expect, test } from "vitest";
import { WebSocket } from "ws";
import { command, environmentFor, spawnHangar, startHangar } from "../support/hangar.ts";
import { temporaryFolder, until } from "../support/machine.ts";
import { bash, gate, say } from "../support/model.ts";
import { closedAfter, onSwarm, useHangar } from "../support/suites.ts";
import {
  addressOf,
  belongingsOf,
  dockerOn,
  inspectOnNode,
  MANAGER,
  NODES,
  nodeOf,
  swarmPorts,
} from "../support/swarm.ts";
import { defineFunction } from "../tools/support.ts";

onSwarm("a sandbox", (runtime) => {
  const settings = { HANGAR_RUNTIME: runtime, HANGAR_AGENT_MEMORY_MB: "768", HANGAR_ALLOW_DIRECT_NETWORK: "true" };
  const world = useHangar(settings, spawnHangar);
  let agent, direct;

  beforeAll(async () => {
    [agent, direct] = await Promise.all([
      world.hangar.createAgent({ permissions: { bash: { "*": "allow", "touch *": "ask" } } }),
      world.hangar.createAgent({ network: { mode: "direct" } }),
    ]);
  });

  test("is a service that reserves memory, and is pinned to the node of its files", async () => {
    const { hangar } = world;
    const [{ Spec }] = JSON.parse(await dockerOn(MANAGER, "service", "inspect", hangar.containerOf(agent)));
    const nodeId = await dockerOn(nodeOf(hangar, agent), "info", "-f", "{{.Swarm.NodeID}}");
    expect(Spec.TaskTemplate.Placement.Constraints).toEqual([`node.id==${nodeId}`]);
    expect(Spec.TaskTemplate.Resources.Reservations.MemoryBytes).toBe(254 * 2 ** 20);
  });

  test("has no privileges, no network, and limits on everything", async () => {
    const { HostConfig } = await inspectOnNode(world.hangar, agent);
    expect(HostConfig).toMatchObject({ Memory: 768 * 2 ** 20, Init: true, Privileged: false });
    expect(HostConfig.PidsLimit).toBeGreaterThan(0);
    expect(HostConfig.NanoCpus).toBeGreaterThan(0);
    const seen = await world.shell(
      agent,
      "id -u; ls /sys/class/net; grep -E 'CapBnd|NoNewPrivs' /proc/self/status; mkdir /usr/x 2>&1; ls /var/run/docker.sock 2>&1",
    );
    expect(seen).toMatch(/^1000\nlo\nCapBnd:\s0+\nNoNewPrivs:\s1\n.*Read-only file system\n.*No such file/);
    expect(await world.shell(agent, "cp /bin/echo /tmp && /tmp/echo runs")).toBe("runs");
    expect(await world.shell(agent, "rm /run/relay/link.sock 2>&1")).toContain("Read-only file system");
  });

  test("reaches neither what another agent serves, nor a node relay, nor the listener's port", async () => {
    const { hangar, shell } = world;
    const serve =
      "setsid python3 -m http.server 8000 >/dev/null 2>&1 & until curl -so /dev/null localhost:8000; do sleep 0.1; done";
    expect(await shell(direct, `${serve}; ls /sys/class/net | wc -l`)).toBe("2");
    const { Networks } = (await inspectOnNode(hangar, direct)).NetworkSettings;
    expect(Object.keys(Networks)).toEqual(["hangar-direct"]);

    for (const target of [
      `${Networks["hangar-direct"].IPAddress}:8000`,
      `${await addressOf(nodeOf(hangar, agent))}:${hangar.environment.HANGAR_SWARM_PORTER_PORT}`,
      `${await addressOf(MANAGER)}:${hangar.environment.HANGAR_SWARM_LINK_PORT}`,
    ]) {
      const tries = `curl -sS -m 9 http://${target} 2>&1; curl -sS -m 9 --noproxy '*' http://${target} 2>&1`;
      expect(await shell(agent, tries)).toMatch(/is not a public address[\s\S]*Failed to connect/);
    }
  });

  test("can read its first credential, which is spent", async () => {
    const { credential } = JSON.parse(await world.shell(agent, "cat /run/secrets/hangar"));
    const url = `wss://${await addressOf(MANAGER)}:${world.hangar.environment.HANGAR_SWARM_LINK_PORT}/link`;
    const dial = new WebSocket(url, { headers: { authorization: `Bearer ${credential}` }, rejectUnauthorized: false });
    await expect(once(dial, "open")).rejects.toThrow("401");
    expect(world.hangar.output()).not.toContain(credential);
    expect(await world.shell(agent, "echo still linked")).toBe("still linked");
  });

  test("a node relay gives its engine to nobody without the server's certificate", async () => {
    const port = Number(world.hangar.environment.HANGAR_SWARM_PORTER_PORT);
    const stranger = connect({ host: await addressOf(NODES[1]), port, rejectUnauthorized: false });
    await once(stranger, "secureConnect");
    const answers = [];
    stranger.on("data", (answer) => answers.push(answer)).on("error", () => {});
    stranger.write("GET /_ping HTTP/1.0\r\n\r\n");
    await until(() => stranger.closed);
    expect(answers).toEqual([]);
  });

  test("calls imported tools, whose code runs in a tool runner", async () => {
    const sum = await defineFunction(world.hangar, "return _.sum([40, 2])");
    expect(await sum.call()).toBe(42);
  });

  test("goes on with its run and its ask when the server is killed, and when its relay is", async () => {
    const { hangar, model } = world;
    const before = (await inspectOnNode(hangar, agent)).Id;
    const asking = await agent.send(model.script(bash("touch approved"), say("touched")));
    const ask = await agent.nextPermission();
    const slow = gate("half ", "whole");
    const streaming = await agent.send(model.script(slow));
    await until(() => slow.reached);

    await hangar.kill();
    slow.open();
    await hangar.start();
    expect(await agent.ended(streaming)).toMatchObject({ status: "succeeded", output: "half whole" });

    const node = nodeOf(hangar, agent);
    const nodeRelay = await dockerOn(node, "ps", "-q", "--filter", `label=hangar.porter=${hangar.installId()}`);
    await dockerOn(node, "kill", nodeRelay);
    await until(() => agent.reply(ask, "once").catch(() => false));
    expect(await agent.ended(asking)).toMatchObject({ status: "succeeded", output: "touched" });
    expect((await inspectOnNode(hangar, agent)).Id).toBe(before);
  });

  test("killed in mid-run, fails that run with the cause, and is replaced on the same files", async () => {
    const { hangar, model } = world;
    const node = nodeOf(hangar, agent);
    const run = await agent.send(model.script(bash("echo > began; sleep 600")));
    await until(async () => (await agent.files()).includes("began"));
    await dockerOn(node, "kill", (await inspectOnNode(hangar, agent)).Id);
    expect(await agent.ended(run)).toMatchObject({ status: "failed", error: "The agent's sandbox was killed." });
    expect(await world.shell(agent, "ls")).toBe("approved\nbegan");
    expect(nodeOf(hangar, agent)).toBe(node);
  });

  test("past its memory, fails that run with the cause", async () => {
    const run = await direct.ask(world.model.script(bash("python3 -c \"hog = b'x' * 2**31\"; sleep 600")));
    expect(run).toMatchObject({ status: "failed", error: expect.stringContaining("out of memory") });
  });

  test("is never started on an empty volume", async () => {
    const { hangar } = world;
    const node = nodeOf(hangar, direct);
    await direct.act("stop");
    await dockerOn(MANAGER, "service", "rm", hangar.containerOf(direct));
    await until(() => dockerOn(node, "volume", "rm", `${hangar.containerOf(direct)}-workspace`).catch(() => false));
    await hangar.request("POST", `${direct.path}/start`);
    const error = expect.stringContaining(`its volumes are gone from the node ${node}`);
    await expect.poll(direct.read).toMatchObject({ status: "ERROR", error });
  });

  test("leaves nothing on any node when it is deleted", async () => {
    const left = () => belongingsOf(name).then((all) => Object.values(all).flat());
    const name = `${world.hangar.installId()}-${world.hangar.sandboxOf(direct)}`;
    expect(await left()).not.toEqual([]);
    await direct.delete();
    await expect.poll(left).toEqual([]);
  });

  test("the doctor lists every node", async () => {
    const { output } = await command(["doctor"], world.hangar.environment);
    for (const node of NODES) expect(output).toMatch(new RegExp(`${node}: \\d+ cores, \\d+ MB. It holds the files of`));
  });

  test("is in a backup, and comes back from it with its files and history", async () => {
    const { hangar } = world;
    const file = join(temporaryFolder(), "backup.tar.gz");
    const { sessionId } = await agent.ask("remember the number 7");
    expect(await command(["backup", file], hangar.environment)).toMatchObject({ code: 0 });

    const environment = environmentFor({
      ...hangar.environment,
      ...swarmPorts(),
      HANGAR_PORT: "0",
      HANGAR_DATA_DIR: temporaryFolder(),
    });
    expect(await command(["restore", file], environment)).toMatchObject({ code: 0 });
    const copy = closedAfter(await startHangar(environment)).agent(agent.id);
    await until(async () => (await copy.read()).status === "RUNNING");
    expect(await world.shell(copy, "ls && rm began")).toBe("approved\nbegan");
    await copy.ask("which number?", sessionId);
    expect(JSON.stringify(world.model.requestsFor("which number?")[0].body)).toContain("remember the number 7");
    expect(await agent.files()).toContain("began");
  });
});
