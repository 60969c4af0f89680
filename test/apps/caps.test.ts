import { expect, test } from "vitest";
import { changePlan } from "../../src/operator/plan.ts";
import { appOf, importApp } from "../support/imports.ts";
import { until } from "../support/machine.ts";
import { gate } from "../support/model.ts";
import { useHangar } from "../support/suites.ts";

const world = useHangar({ HANGAR_MAX_AGENTS: "2" });
const allowanceOf = async (client) => (await client.get("/organization")).agentAllowance;

test("one organization's per-user agents take turns in its share, and leave the rest to others", async () => {
  const { hangar, model } = world;
  expect(await allowanceOf(hangar)).toBe(2);
  const other = await hangar.addOrganization();
  expect(await allowanceOf(hangar)).toBe(1);

  const id = await importApp(hangar, { agent: appOf("Studio", { settings: { workspace: "per-user" } }) });
  const app = hangar.agent(String(id));
  const sendAs = (user, message) => hangar.request("POST", `${app.path}/messages`, { user, message });

  const working = gate();
  const first = (await sendAs("ann", model.script(working))).body;
  expect((await sendAs("bob", "hello")).body).toMatchObject({
    code: "agent_cap_reached",
    error: expect.stringContaining("This organization"),
  });
  working.open();
  await app.ended(first);
  const ann = hangar.agent((await hangar.get("/agents")).agents[0].agentId);
  await ann.upload("mine.txt", "Ann's");

  const second = await until(async () => (await sendAs("bob", "hello")).body.runId);
  expect((await app.ended({ runId: second })).status).toBe("succeeded");
  expect((await ann.read()).status).toBe("STOPPED");
  expect((await hangar.get("/audit?action=agent.parked")).entries).toMatchObject([{ target: ann.id }]);
  expect(await ann.permissions()).toEqual([]);
  expect((await (await other.createAgent()).read()).status).toBe("RUNNING");

  const mine = () => hangar.request("GET", `${ann.path}/files/uploads/mine.txt`);
  expect((await until(() => mine().then((reply) => reply.status !== 503 && reply))).body).toBe("Ann's");
  const third = await until(async () => (await sendAs("bob", "again")).body.runId);
  expect((await app.ended({ runId: third })).status).toBe("succeeded");
  expect((await hangar.get("/agents")).agents).toHaveLength(2);

  // One that a person has stopped stays so.
  await ann.act("stop");
  expect((await mine()).body.code).toBe("agent_not_running");
});

test("the operator sets an organization's allowance, which its admin cannot raise", async () => {
  const client = await world.hangar.addOrganization("Capped");
  const organization = String((await client.get("/organization")).id);
  const plan = (agents) => changePlan(world.hangar.server.services.settings, { organization, agents });

  expect(await plan("0")).toContain("Running agents: at most 0");
  await client.patch("/organization", { maxAgents: 100, agentAllowance: 100 });
  expect(await allowanceOf(client)).toBe(0);
  expect((await client.request("POST", "/agents", { name: "one" })).body.code).toBe("agent_cap_reached");
  await expect(plan("many")).rejects.toThrow("--agents takes a whole number");
  expect(await plan("default")).toContain("Running agents: at most 1");
});
