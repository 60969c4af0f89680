import { expect, test } from "vitest";
import { loadAgent } from "../../src/agents/store.ts";
import { until } from "../support/machine.ts";
import { gate } from "../support/model.ts";
import { useHangar } from "../support/suites.ts";

const world = useHangar({ HANGAR_IDLE_SECONDS: "1" });

test("opening a link wakes its agent, and the link never shows the sandbox's log", async () => {
  const agent = await world.hangar.createAgent();
  const { url } = await agent.read();
  await until(async () => (await agent.read()).sleeping);
  await Promise.all([fetch(url), until(async () => !(await agent.read()).sleeping)]);

  const run = await agent.send(world.model.script(gate()));
  const { db, runs } = world.hangar.server.services;
  const error = "It crashed. Its last log lines:\nfor the operator";
  await runs.listener.changed({ ...(await loadAgent(db, agent.id)), status: "ERROR", error });

  const stream = await fetch(`${url}/events?after=0&sessionId=${run.sessionId}`);
  let shown = await (await fetch(`${url}/snapshot`)).text();
  for await (const text of stream.body.pipeThrough(new TextDecoderStream())) {
    if ((shown += text).includes('"ERROR"')) break;
  }
  expect(shown).toContain("It crashed.");
  expect(shown).not.toContain("for the operator");
});
