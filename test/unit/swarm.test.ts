import { expect, test } from "vitest";
import { createMoves } from "../../src/agents/moves.ts";
import { findNode } from "../../src/operator/drain.ts";
import { faultOfMembership } from "../../src/sandbox/swarm/manager.ts";
import { drainLabel, PATIENCE_MS, standingOf } from "../../src/sandbox/swarm/standing.ts";

const NOW = 1_000_000;

function standing({
  State = "ready",
  Availability = "active",
  Architecture = "x86_64",
  EngineVersion = "27.1.0",
  ...rest
}) {
  const { drain, silentSince, hasImage = true } = rest;
  const member = {
    Spec: { Availability, Labels: drain ? { [drainLabel("ours")]: drain } : { [drainLabel("theirs")]: "" } },
    Description: { Platform: { OS: "linux", Architecture }, Engine: { EngineVersion } },
    Status: { State },
  };
  return standingOf(member, { silentSince, hasImage }, { installId: "ours", platform: "linux/x86_64", now: NOW });
}

const lost = (reason) => ({ lost: reason, closed: reason });

test.for([
  [{}, {}],
  [{ State: "down" }, lost("is down")],
  [{ Availability: "drain" }, lost('has the availability "drain" in Swarm')],
  [{ Availability: "pause" }, { closed: 'has the availability "pause" in Swarm' }],
  [{ silentSince: NOW - 1 }, { closed: "has a node relay that does not answer" }],
  [{ silentSince: NOW - PATIENCE_MS }, lost("has a node relay that does not answer")],
  [{ drain: "1970-01-01T00:00:07Z" }, { closed: "is drained", leaveBy: 7000 }],
  [{ drain: "edited by hand" }, { closed: "is drained", leaveBy: 0 }],
  [{ hasImage: false }, { closed: "does not have the agent image yet" }],
  [{ Architecture: "aarch64" }, { closed: "is linux/aarch64, and the agent image is linux/x86_64" }],
  [{ EngineVersion: "19.03.15" }, { closed: "runs Docker 19.03.15, and needs 20.10 or newer" }],
])("a node with %o stands as %o", ([facts, expected]) => {
  expect(standing(facts)).toEqual(expected);
});

test.for([
  ["inactive", false, /docker swarm init/],
  ["locked", false, /docker swarm unlock/],
  ["pending", false, /"pending"/],
  ["active", false, /it is a worker/],
])("an engine that is %s is told what to do", ([LocalNodeState, ControlAvailable, advice]) => {
  expect(faultOfMembership({ LocalNodeState, ControlAvailable })).toMatch(advice);
});

test("a node is found by id or name, and one that is present before its old self", () => {
  const [old, anew, twin] = [lost("is down"), {}, {}].map((standing, n) => ({ id: `id${n}`, name: "Box", standing }));
  expect(findNode([old, anew], "box")).toBe(anew);
  expect(findNode([old, anew], "id0")).toBe(old);
  expect(() => findNode([anew, twin], "box")).toThrow("Give the id of one: id1, id2.");
});

test("agents leave a drained node two at a time, each when it is idle or its time is up", async () => {
  const [idle, notified] = [new Set(["a", "b", "c"]), []];
  const moves = createMoves({ idleSince: (id) => (idle.has(id) ? 1 : undefined) }, (id) => notified.push(id));
  const [later, overdue] = [Infinity, 0].map((leaveBy) => ({ state: "running", leaveBy }));
  expect(moves.isDue("a", { state: "running" })).toBe(false);
  expect([moves.isDue("busy", later), moves.isDue("busy", overdue)]).toEqual([false, true]);

  const endings = [];
  const runs = ["a", "b"].map((id) => moves.run(id, () => new Promise((...ends) => endings.push(ends))));
  expect(moves.isDue("c", later)).toBe(false);
  endings[0][1](new Error("disk full"));
  await expect(runs[0]).rejects.toThrow("disk full");
  moves.released("busy");
  expect(notified).toEqual(["c", "busy"]);
  expect([moves.isDue("c", later), moves.isDue("a", later)]).toEqual([true, false]);
});
