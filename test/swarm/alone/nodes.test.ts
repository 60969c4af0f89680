import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { command, launch } from "../../support/hangar.ts";
import { temporaryFolder, until } from "../../support/machine.ts";
import { bash, gate } from "../../support/model.ts";
import { onSwarm, useHangar } from "../../support/suites.ts";
import { belongingsOf, cut, dockerOn, MANAGER, mend, NODES, nodeOf, rejoin, WORKERS } from "../../support/swarm.ts";

const UPLOAD = randomBytes(3 * 2 ** 20);
const MAKE_FILES = "mkdir ünï && echo 'echo kept' >ünï/run && chmod +x ünï/run && ln -s ünï/run go && echo hi >~/note";

onSwarm("agents on several nodes", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime });
  const agents = [];
  /** `agent` is on a worker, and `bystander` on another node. */
  let agent, bystander, node, sessionId;

  const hangarCommand = (...args) => command(args, world.hangar.environment);
  const isRunning = (one) => until(async () => (await one.read()).status === "RUNNING");
  const userMessages = async () =>
    (await agent.messages(sessionId)).filter(({ role }) => role === "user").map(({ content }) => content);

  async function expectEveryFile() {
    expect(await world.shell(agent, "./go && cat ~/note && echo > ünï/new")).toBe("kept\nhi");
    const { bytes } = await world.hangar.request("GET", `${agent.path}/files/uploads/large.bin`);
    expect(bytes.equals(UPLOAD)).toBe(true);
  }

  async function nodesWithFilesOf(one) {
    const { volumes } = await belongingsOf(`${world.hangar.installId()}-${world.hangar.sandboxOf(one)}`);
    return [...new Set(volumes.map(({ node }) => node))];
  }

  beforeAll(async () => {
    agents.push(...(await Promise.all([world.hangar.createAgent(), world.hangar.createAgent()])));
    agent = agents.find((one) => WORKERS.includes(nodeOf(world.hangar, one)));
    bystander = agents.find((one) => one !== agent);
    node = nodeOf(world.hangar, agent);
    await world.shell(agent, MAKE_FILES);
    await agent.upload("large.bin", UPLOAD);
    ({ sessionId } = await agent.ask("remember the heron"));
  });
  afterAll(() => Promise.all(WORKERS.map(mend)));

  test("are spread by Swarm", () => {
    expect(nodeOf(world.hangar, bystander)).not.toBe(node);
  });

  test("a node that is cut off shows as the cause, and its agent comes back with every message and file", async () => {
    const { hangar, model } = world;
    const work = model.script(bash("echo > began; sleep 600"));
    const working = await agent.send(work, sessionId);
    await until(async () => (await agent.files()).includes("began"));
    const stream = await agent.events();

    await cut(node);
    // Taken in the moment before anyone can know.
    const queued = await agent.send("sent into the silence", sessionId);
    const cause = expect.stringContaining(`is on the node ${node}, which is down`);
    for (const run of [working, queued])
      expect(await agent.ended(run)).toMatchObject({ status: "failed", error: cause });
    expect(await agent.read()).toMatchObject({ status: "ERROR", error: cause, busy: false });
    await stream.next(({ data }) => data.status === "ERROR");
    stream.close();

    expect(await hangar.request("POST", `${agent.path}/messages`, { message: "refused" })).toMatchObject({
      status: 400,
      body: { code: "agent_not_running", error: cause },
    });
    expect(await hangar.request("POST", `${agent.path}/restart`)).toMatchObject({
      status: 503,
      body: { error: cause },
    });
    expect(await hangarCommand("doctor")).toMatchObject({
      code: 1,
      output: expect.stringContaining(`${node} is down`),
    });
    expect(await hangarCommand("drain", node)).toMatchObject({
      code: 1,
      output: expect.stringContaining("so its files cannot be read"),
    });
    const file = join(temporaryFolder(), "backup.tar.gz");
    expect(await hangarCommand("backup", file)).toMatchObject({ code: 1, output: cause });
    expect(await world.shell(bystander, "echo unharmed")).toBe("unharmed");
    expect(await nodesWithFilesOf(agent)).toEqual([node]);

    await mend(node);
    await isRunning(agent);
    expect(await userMessages()).toEqual(["remember the heron", work, "sent into the silence"]);
    await expectEveryFile();
    expect(await world.shell(agent, "pgrep -c -f '^sleep 600'; ls began")).toBe("0\nbegan");
    expect(nodeOf(hangar, agent)).toBe(node);
  });

  test("a node that leaves the Swarm and joins again gets its agent back", async () => {
    await dockerOn(node, "swarm", "leave");
    await expect.poll(agent.read).toMatchObject({ status: "ERROR", error: expect.stringContaining(node) });
    await rejoin(node);
    await isRunning(agent);
    await expectEveryFile();
  });

  test("a drain waits for a run to end, moves every file, and loses no message sent meanwhile", async () => {
    const { hangar, model } = world;
    const slow = gate("half ", "whole");
    const working = await agent.send(model.script(slow), sessionId);
    await until(() => slow.reached);
    const before = await userMessages();

    const drain = launch(["drain", node.toUpperCase()], hangar.environment);
    await until(() => hangar.logs.some((line) => line.includes("is drained")));
    slow.open();
    expect(await agent.ended(working)).toMatchObject({ status: "succeeded", output: "half whole" });
    await until(() => !hangar.server.services.agents.connectionOf(agent.id));
    const meanwhile = await agent.send("sent during the move", sessionId);

    expect(await drain.exited).toBe(0);
    expect(drain.output).toContain(`${node} is drained`);
    expect(await agent.ended(meanwhile)).toMatchObject({ status: "succeeded", output: "sent during the move" });
    expect(JSON.stringify(model.requestsFor("sent during the move")[0].body)).toContain("remember the heron");
    expect(await userMessages()).toEqual([...before, "sent during the move"]);
    await expectEveryFile();
    expect(nodeOf(hangar, agent)).not.toBe(node);
    await expect.poll(() => nodesWithFilesOf(agent)).toEqual([nodeOf(hangar, agent)]);
  });

  test("a drain that may not wait ends the run, and takes stopped agents too", async () => {
    const { hangar, model } = world;
    await bystander.upload("note.txt", "kept");
    await bystander.act("stop");
    const working = await agent.send(model.script(bash("echo > again; sleep 600")), sessionId);
    await until(async () => (await agent.files()).includes("again"));
    const queued = await agent.send("behind it", sessionId);

    expect(await hangarCommand("drain", node, "--undo")).toMatchObject({ code: 0 });
    // Its own node goes last. If it moved twice, the second drain could end the queued run too.
    const own = nodeOf(hangar, agent);
    for (const other of [...NODES.filter((one) => one !== node && one !== own), own]) {
      expect(await hangarCommand("drain", other, "--wait", "0")).toMatchObject({ code: 0 });
    }
    expect(await agent.ended(working)).toMatchObject({ status: "failed", error: expect.stringContaining("drained") });
    expect(await agent.ended(queued)).toMatchObject({ status: "succeeded", error: null, output: "behind it" });
    expect(agents.map((one) => nodeOf(hangar, one))).toEqual([node, node]);
    expect(await bystander.read()).toMatchObject({ status: "STOPPED" });
    await bystander.act("start");
    expect(await bystander.file("uploads/note.txt")).toBe("kept");
    await expectEveryFile();
  });

  test.for([
    [() => [node], "No other node can take the agents"],
    [() => ["nowhere"], `This Swarm has no node "nowhere", only ${NODES.join(", ")}.`],
    [() => [MANAGER, "--wait", "soon"], "--wait takes a number of seconds"],
  ])("a drain that cannot be done says why (%#)", async ([args, message]) => {
    expect(await hangarCommand("drain", ...args())).toMatchObject({
      code: 1,
      output: expect.stringContaining(message),
    });
  });
});
