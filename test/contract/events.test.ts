import { once } from "node:events";
import { connect } from "node:net";
import { beforeAll, expect, test } from "vitest";
import WebSocket from "ws";
import { until } from "../support/machine.ts";
import { bash, gate } from "../support/model.ts";
import { closedAfter, onEachHarness, useHangar } from "../support/suites.ts";

const finishOf =
  ({ runId }) =>
  (event) =>
    event.type === "run.finished" && event.runId === runId;
const countFrom = (first, events) => events.map((_, index) => first + index);

onEachHarness("events", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime });
  let agent;
  beforeAll(async () => {
    agent = await world.hangar.createAgent();
  });

  test("a reply streams as it is made, and a snapshot of the messages says where to go on", async () => {
    const stream = closedAfter(await agent.events());
    const slow = gate("Once upon", " a time");
    const sent = await agent.send(world.model.script(slow));
    const delta = await stream.next(({ type }) => type === "message.delta");
    expect(delta).toMatchObject({ sessionId: sent.sessionId, runId: sent.runId, data: { text: "Once upon" } });
    const snapshot = await world.hangar.get(`${agent.path}/messages`);
    expect([snapshot.messages.at(-1).content, snapshot.lastEventId]).toEqual(["Once upon", delta.id]);

    slow.open();
    expect((await stream.next(finishOf(sent))).data).toEqual({
      status: "succeeded",
      output: "Once upon a time",
      text: "Once upon a time",
      error: null,
    });
    expect(stream.events.slice(0, 5).map(({ type }) => type)).toEqual([
      "agent.status",
      "session.created",
      "message.created",
      "run.queued",
      "run.started",
    ]);
  });

  test("with the client's stream and then the link cut in mid-run, the log has no gap and no repeat", async () => {
    const before = await agent.events();
    const command = "echo once >> ran; touch began; until [ -e uploads/go ]; do sleep 0.05; done; cat ran";
    const sent = await agent.send(world.model.script(bash(command)));
    await until(async () => (await agent.files()).includes("began"));
    before.close();
    await before.ended;
    world.hangar.cutLink(agent);
    await until(async () => (await agent.upload("go", "")).status === 200);
    world.hangar.cutLink(agent);

    const after = closedAfter(await agent.events("?after=0", { "last-event-id": String(before.events.at(-1).id) }));
    expect((await after.next(finishOf(sent))).data).toMatchObject({ status: "succeeded", output: "once\n" });
    const all = [...before.events, ...after.events];
    expect(all.map(({ id }) => id)).toEqual(countFrom(1, all));
    const completed = all.filter(({ runId, data }) => runId === sent.runId && data.part?.status === "completed");
    expect(completed).toHaveLength(1);
  });

  test("a WebSocket carries the same log, and is refused like any request", async () => {
    const { url, token } = world.hangar;
    const open = (path, headers) => new WebSocket(`${url.replace("http", "ws")}/api/v1${path}`, { headers });
    const events = [];
    closedAfter(open(`${agent.path}/events?after=2`, { authorization: `Bearer ${token}` })).on("message", (data) =>
      events.push(JSON.parse(data)),
    );
    const run = await agent.ask("over a socket");
    await until(() => events.find(finishOf(run)));
    expect(events.map(({ id }) => id)).toEqual(countFrom(3, events));

    const refusal = async (...args) => (await once(open(...args), "error"))[0].message;
    expect(await refusal(`${agent.path}/events`, {})).toContain("401");
    expect(await refusal("/agents/agt_none/events", { authorization: `Bearer ${token}` })).toContain("404");
  });

  test("a tool that prints 30 MB adds little to the log, and a client that never reads holds little memory", async () => {
    const { hangar } = world;
    const logSize = () => hangar.query("select sum(length(data)) as size from events")[0].size;
    const before = logSize();
    const run = await agent.ask(world.model.script(bash("yes 'a line of thirty characters..' | head -c 30000000")));
    expect(run.status).toBe("succeeded");
    expect(logSize() - before).toBeLessThan(1_000_000);

    const accepted = once(hangar.server.http, "connection");
    const idle = connect(hangar.server.port, "127.0.0.1").pause();
    const [serverSide] = await accepted;
    idle.write(`GET /api/v1${agent.path}/events HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${hangar.token}\r\n\r\n`);
    await until(() => serverSide.bytesWritten > 0);
    for (let count = 0; count < 400; count++) {
      await hangar.server.services.runs.log.write(agent.id, async ({ emit }) =>
        emit("session.created", {}, { title: "x".repeat(100_000) }),
      );
    }
    expect((await agent.ask("others go on")).output).toBe("others go on");
    // The kernel takes some megabytes before the server has to wait.
    await expect.poll(() => serverSide.writableNeedDrain).toBe(true);
    expect(serverSide.writableLength).toBeLessThan(3_000_000);
    idle.destroy();
  });

  test("a place that is not in the log is refused", async () => {
    for (const after of ["999999", "-1", "soon"]) {
      expect((await world.hangar.request("GET", `${agent.path}/events?after=${after}`)).status).toBe(400);
    }
  });

  test("deleting the agent ends its streams", async () => {
    const { lastEventId } = await world.hangar.get(`${agent.path}/messages?limit=1`);
    const stream = await agent.events(`?after=${lastEventId}`);
    await agent.delete();
    await stream.ended;
    expect(stream.events).toMatchObject([{ type: "agent.status", data: { status: "STOPPED" } }]);
  });
});
