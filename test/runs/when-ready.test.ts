import { expect, test } from "vitest";
import { until } from "../support/machine.ts";
import { useHangar } from "../support/suites.ts";

const world = useHangar({ HANGAR_MAX_AWAKE: "4" });

test("20 forks that must wait for a place each take a message at once, and all finish", async () => {
  const { hangar } = world;
  const source = await hangar.createAgent();
  const names = Array.from({ length: 20 }, (_, index) => `fork ${index}`);
  const forking = Promise.all(names.map((name) => source.act("fork", { name })));
  // A fork's own reply waits up to a minute for it to start.
  const forks = await until(async () => {
    const listed = (await hangar.get("/agents")).agents.filter(({ name }) => names.includes(name));
    return listed.length === names.length && listed;
  });
  expect(forks.map(({ status }) => status)).toContain("PROVISIONING");

  async function ask({ agentId, name }) {
    const sent = await hangar.post(`/agents/${agentId}/messages`, { message: name, whenReady: true });
    return (await hangar.agent(agentId).ended(sent)).output;
  }
  expect(await Promise.all(forks.map(ask))).toEqual(forks.map(({ name }) => name));
  await forking;
});
