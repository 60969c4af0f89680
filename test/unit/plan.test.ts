import { expect, test } from "vitest";
import { createCapacity } from "../../src/agents/capacity.ts";
import { plan } from "../../src/agents/plan.ts";

const AGENT = { wanted: "running", status: "RUNNING", asleep: 0, heldUntil: 0 };
const OBSERVED = { sandbox: "running", link: "open", need: "nothing", now: 1 };

test.for([
  [{}, {}, "none"],
  [{}, { link: "none" }, "connect"],
  [{}, { sandbox: "absent", link: "none" }, "start"],
  [{}, { sandbox: "paused" }, "resume"],
  [{}, { link: "frozen" }, "resume"],
  [{ heldUntil: 2 }, { sandbox: "paused" }, "none"],
  [{ wanted: "stopped" }, { sandbox: "paused" }, "stop"],
  [{ wanted: "stopped" }, { sandbox: "stopped" }, "none"],
  [{ wanted: "restarted" }, {}, "stop"],
  [{ wanted: "restarted" }, { sandbox: "stopped" }, "renew"],
  [{ wanted: "deleted" }, { sandbox: "absent" }, "remove"],
  [{}, { need: "pause" }, "doze"],
  [{ status: "PROVISIONING" }, { need: "stop", link: "none" }, "connect"],
  [{ asleep: 1 }, { need: "pause" }, "pause"],
  [{ asleep: 1 }, { sandbox: "paused" }, "none"],
  [{ asleep: 1 }, { sandbox: "paused", need: "stop" }, "stop"],
  [{ asleep: 1 }, { sandbox: "stopped" }, "none"],
  [{ asleep: 1 }, { sandbox: "stopped", need: "work" }, "wake"],
  [{}, { sandbox: "lost", link: "none" }, "strand"],
  [{ wanted: "restarted" }, { sandbox: "lost" }, "strand"],
  [{ wanted: "stopped" }, { sandbox: "lost" }, "none"],
  [{ wanted: "deleted" }, { sandbox: "lost" }, "remove"],
  [{ status: "ERROR" }, { sandbox: "lost", need: "work" }, "none"],
  [{ status: "ERROR" }, { link: "none" }, "stop"],
  [{ status: "ERROR" }, { sandbox: "stopped" }, "recover"],
  [{ wanted: "stopped" }, { sandbox: "stopped", moving: true }, "move"],
  [{ heldUntil: 2 }, { moving: true }, "none"],
])("an agent with %o, seen as %o, is to %s", ([agent, observed, step]) => {
  expect(plan({ ...AGENT, ...agent }, { ...OBSERVED, ...observed })).toBe(step);
});

function capacityOf(limit, idleSince = {}) {
  const notified = [];
  const capacity = createCapacity(limit, { idleSince: (id) => idleSince[id] }, (id) => notified.push(id));
  // The letter of an id is its organization.
  const admit = (id, options = {}) => capacity.admit({ id, organizationId: id.charCodeAt(0), options });
  return { ...capacity, admit, notified };
}

test("the agent that has been idle longest makes room, unless it opted out", () => {
  const capacity = capacityOf(4, { a1: 1, a2: 3, a3: 2 });
  capacity.admit("a1", { sleep: false });
  for (const id of ["a2", "a3", "a4"]) capacity.admit(id);
  expect(capacity.admit("a5")).toBe(false);
  expect(["a1", "a2", "a3", "a4"].filter(capacity.mustLeave)).toEqual(["a3"]);
  capacity.release("a3");
  expect(capacity.notified).toEqual(["a3", "a5"]);
  expect(capacity.admit("a5")).toBe(true);
  expect(capacity.mustLeave("a2")).toBe(false);
});

test("one organization's backlog does not keep another waiting", () => {
  const capacity = capacityOf(2);
  for (const id of ["a1", "a2", "a3", "a4", "b1", "b2"]) capacity.admit(id);
  expect(capacity.hasRoom()).toBe(false);
  for (const id of ["a1", "a2", "b1", "a3"]) capacity.release(id);
  expect(capacity.notified).toEqual(["b1", "a3", "b2", "a4"]);
});
