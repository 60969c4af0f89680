import { afterAll, beforeAll, expect, test } from "vitest";
import { until } from "../../support/machine.ts";
import { gate } from "../../support/model.ts";
import { onSwarm, useHangar } from "../../support/suites.ts";
import { dockerOn, listOn, MANAGER, NODES, nodeOf } from "../../support/swarm.ts";

const RESERVED_MB = 1000;

/** Another team's service, which reserves all of a node's memory but `leaveMb`. */
async function fill(node, leaveMb) {
  const bytes = Number(await dockerOn(node, "info", "-f", "{{.MemTotal}}")) - leaveMb * 2 ** 20;
  const options = `--name ballast-${node} --constraint node.hostname==${node} --reserve-memory ${bytes} --init`;
  const quickly = ["--detach", "--no-resolve-image"];
  await dockerOn(
    MANAGER,
    "service",
    "create",
    ...quickly,
    ...options.split(" "),
    process.env.HANGAR_BASE_IMAGE,
    "sleep",
    "3600",
  );
  await until(() => dockerOn(node, "ps", "-q", "--filter", `name=ballast-${node}`));
}

onSwarm("a cluster with room for one agent", (runtime) => {
  const world = useHangar({
    HANGAR_RUNTIME: runtime,
    HANGAR_AGENT_MEMORY_MB: String(RESERVED_MB),
    HANGAR_SWARM_RESERVE_PERCENT: "100",
  });
  let first, second;

  beforeAll(() => Promise.all(NODES.map((node) => fill(node, node === NODES[2] ? 1.5 * RESERVED_MB : 100))));
  afterAll(async () =>
    dockerOn(MANAGER, "service", "rm", ...(await listOn(MANAGER, "service", "ls", "-q", "--filter", "name=ballast"))),
  );

  test("puts it on the node that has the room, and refuses another while it works", async () => {
    const { hangar, model } = world;
    first = await hangar.createAgent();
    expect(nodeOf(hangar, first)).toBe(NODES[2]);
    await first.upload("note.txt", "kept");
    const slow = gate();
    const run = await first.send(model.script(slow));
    await until(() => slow.reached);

    const { status, body } = await hangar.request("POST", "/agents", { name: "one too many" });
    expect([status, body.code]).toEqual([503, "cluster_full"]);
    expect(body.error).toContain(
      `The cluster is full: the agent reserves 1000 MB, and ${MANAGER} has 100 MB unreserved`,
    );
    expect(body.error).toContain(`${NODES[2]} has 500 MB unreserved`);
    expect((await hangar.get("/agents")).agents).toHaveLength(1);
    slow.open();
    expect(await first.ended(run)).toMatchObject({ status: "succeeded" });
  });

  test("has an idle agent give way, and a message to it wait for its turn", async () => {
    const { hangar, model } = world;
    second = await hangar.createAgent();
    const slow = gate();
    const run = await second.send(model.script(slow));
    await until(() => slow.reached);

    const waiting = await first.send("whenever there is room");
    await expect.poll(() => hangar.server.services.metrics.metrics()).toContain("hangar_waiting_agents 1");
    slow.open();
    expect(await second.ended(run)).toMatchObject({ status: "succeeded" });
    expect(await first.ended(waiting)).toMatchObject({ status: "succeeded" });
    expect(await first.file("uploads/note.txt")).toBe("kept");
  });
});
