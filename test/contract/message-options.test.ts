import { beforeAll, expect, test } from "vitest";
import { until } from "../support/machine.ts";
import { bash, gate, say, textOf } from "../support/model.ts";
import { onEachHarness, useHangar } from "../support/suites.ts";

const PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==";
const COUNT = { type: "object", properties: { count: { type: "integer" } }, required: ["count"] };

onEachHarness("a message's options", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime });
  let agent;
  beforeAll(async () => {
    agent = await world.hangar.createAgent({
      permissions: { "*": "allow", bash: { "*": "allow", "echo held": "ask" } },
    });
  });
  const send = (message, fields, headers?) =>
    world.hangar.post(`${agent.path}/messages`, { message, ...fields }, headers);
  const ask = async (message, fields) => agent.ended(await send(message, fields));
  const heard = () => world.model.requests.at(-1).body.messages.map(textOf);

  test("a reply that does not fit the schema is corrected within the run", async () => {
    const correction =
      `<output-schema>\n${JSON.stringify(COUNT)}\n</output-schema>\n` +
      "Your last reply does not fit this JSON Schema: /count must be integer. " +
      "Reply again, with one JSON value that fits the schema, with no other words.";
    world.model.on(correction, say('```json\n{"count": 3}\n```'));
    const message = world.model.script(bash("true"), say('{"count": "three"}'));
    const run = await ask(message, { outputSchema: COUNT });
    expect(run).toMatchObject({ status: "succeeded", result: { count: 3 } });
    expect(heard().find((text) => text.endsWith(message))).toContain(JSON.stringify(COUNT));
    expect((await agent.messages(run.sessionId)).filter(({ role }) => role === "user")).toMatchObject([
      { content: message },
    ]);
  });

  test("a picture reaches the model as a picture, and another file by its name", async () => {
    await agent.upload("dot.png", Buffer.from(PIXEL, "base64"));
    await agent.upload("notes.txt", "text");
    const files = ["/workspace/uploads/dot.png", "uploads/notes.txt"];
    const run = await ask("What is this?", { files });
    expect(run).toMatchObject({ status: "succeeded", files: ["uploads/dot.png", "uploads/notes.txt"] });
    const asked = world.model.requests.at(-1).body.messages.at(-1);
    expect(asked.content.filter(({ type }) => type === "image_url")).toEqual([
      { type: "image_url", image_url: { url: `data:image/png;base64,${PIXEL}` } },
    ]);
    expect(textOf(asked)).toContain("uploads/notes.txt");
  });

  test("a message's model holds for its run alone, and harms no turn of another session", async () => {
    const slow = gate();
    const other = await agent.send(world.model.script(slow));
    await until(() => slow.reached);
    const chosen = await send("with another model", { model: "custom/other" });
    slow.open();
    expect(await agent.ended(other)).toMatchObject({ status: "succeeded", output: "done" });
    expect(await agent.ended(chosen)).toMatchObject({ status: "succeeded", model: "custom/other" });
    expect(world.model.requests.at(-1).body.model).toBe("other");

    await agent.ask("with its own again", chosen.sessionId);
    expect(world.model.requests.at(-1).body.model).toBe("scripted");
    expect(heard()).toContain("with another model");
  });

  test("a steering message during a model call is heard once, in the same run", async () => {
    const slow = gate("Going left.", "");
    const sent = await agent.send(world.model.script(slow));
    await until(() => slow.reached);
    const steer = () =>
      send("Go right", { sessionId: sent.sessionId, delivery: "steer" }, { "idempotency-key": sent.runId });
    expect([await steer(), await steer()]).toEqual(Array(2).fill({ ...sent, steered: true }));
    slow.open();
    expect(await agent.ended(sent)).toMatchObject({ status: "succeeded", text: "Going left.\n\nGo right" });
    expect(world.model.requestsFor("Go right")).toHaveLength(1);
    expect(heard().filter((text) => text === "Go right")).toHaveLength(1);
    expect(await steer()).toEqual({ ...sent, steered: true });
  });

  test("a steering message during a tool is in the very next model call", async () => {
    const message = world.model.script(bash("echo held"), say("Never said."));
    const sent = await agent.send(message);
    const permission = await agent.nextPermission();
    await send("Change of plan", { sessionId: sent.sessionId, delivery: "steer" });
    await agent.reply(permission, "once");
    expect(await agent.ended(sent)).toMatchObject({ status: "succeeded", text: "Change of plan" });
    expect(world.model.requestsFor(message)).toHaveLength(1);
    expect(heard().slice(-2)).toEqual(["held\n", "Change of plan"]);
  });

  test("a deleted session is forgotten by the harness too", async () => {
    const { runs, apps } = world.hangar.server.services;
    const actor = { organizationId: 1, userId: null, via: "test" };
    const inThread = async (text) => {
      const run = await runs.submit({
        to: apps.recipient(agent.id),
        actor,
        origin: "api",
        session: { key: "a" },
        text,
      });
      return agent.ended({ runId: run.id });
    };
    const { sessionId } = await inThread("to be forgotten");
    await world.hangar.delete(`${agent.path}/sessions/${sessionId}`);
    expect(await inThread("afresh")).toMatchObject({ status: "succeeded", sessionId });
    expect(heard().slice(1)).toEqual(["afresh"]);
    expect(world.hangar.logs.join()).not.toContain("could not forget");
  });
});
