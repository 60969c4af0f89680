import { expect, test } from "vitest";
import { whoMakesRoom } from "../../src/agents/caps.ts";

/** "a1" is an agent of organization 1. */
const agents = (ids) => (ids.match(/\w+/g) ?? []).map((id) => ({ id, organizationId: Number(id[1]) }));
const decide = (server, organization, counted, idle) =>
  whoMakesRoom(1, { server, organization }, agents(counted), agents(idle))
    .map(({ id }) => id)
    .join(" ");

test.each([
  ["below both caps, nobody", 4, 2, "a1 b2", "a1 b2", ""],
  ["at its own cap, its own idlest", 9, 2, "a1 b1 c2", "c2 b1 a1", "b1"],
  ["at the server's, the idlest of all", 3, 2, "a1 b2 c2", "c2 a1", "c2"],
  ["at both, one is enough", 3, 2, "a1 b1 c2", "c2 a1", "a1"],
  ["over lowered caps, as many as it takes", 3, 2, "a1 b1 c1 d2 e2", "a1 b1 d2 e2", "a1 b1 d2"],
])("who makes room: %s", (_, server, organization, counted, idle, expected) => {
  expect(decide(server, organization, counted, idle)).toBe(expected);
});

test("with too few idle ones, the refusal names the cap", () => {
  expect(() => decide(9, 2, "a1 b1 c2", "c2")).toThrow("This organization has reached its cap of 2");
  expect(() => decide(9, 0, "a1", "a1")).toThrow("This organization has reached its cap of 0");
  expect(() => decide(2, 2, "a1 b2", "")).toThrow("This server has reached its cap of 2");
});
