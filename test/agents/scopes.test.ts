import { expect, test } from "vitest";
import { secretsBoundTo } from "../../src/accounts/secrets/bound.ts";
import { useHangar } from "../support/suites.ts";

const world = useHangar();

test("a scope that opts in gets the organization's secrets, behind its own", async () => {
  const { hangar } = world;
  const scope = await hangar.post("/scopes", { name: "acme" });
  const path = `/scopes/${scope.id}`;
  for (const key of ["SHARED", "BOTH", "HIDDEN"]) await hangar.post("/secrets", { key, value: "of-the-organization" });
  await hangar.post("/secrets", { key: "KEPT_OUT", value: "never-injected", inject: false });
  await hangar.post("/secrets", { key: "BOUND", value: "for-one-host", hosts: ["example.com"] });
  await hangar.post(`${path}/secrets`, { key: "BOTH", value: "of-the-scope" });
  await hangar.post(`${path}/secrets`, { key: "HIDDEN", value: "never-injected", inject: false });

  const agent = await hangar.createAgent({ scope: "acme" });
  async function variables() {
    await agent.act("restart");
    await agent.act("exec", { command: 'printf %s "$SHARED,$BOTH,$HIDDEN,$KEPT_OUT" > seen' });
    return agent.file("seen");
  }
  const place = { organizationId: (await hangar.get("/organization")).id, scopeId: scope.id };
  const bound = async () => [...(await secretsBoundTo(hangar.server.services, place, "example.com")).values()];

  expect(scope.organizationSecrets).toBe(false);
  expect([await variables(), await bound()]).toEqual([",of-the-scope,,", []]);
  await hangar.patch(path, { organizationSecrets: true });
  expect([await variables(), await bound()]).toEqual(["of-the-organization,of-the-scope,,", ["for-one-host"]]);
  expect(await hangar.patch(path, { name: "ACME" })).toMatchObject({ name: "ACME", organizationSecrets: true });
  await hangar.patch(path, { organizationSecrets: false });
  expect([await variables(), await bound()]).toEqual([",of-the-scope,,", []]);
});

test("a scope cannot take another's name, or an unknown setting", async () => {
  const { hangar } = world;
  await hangar.post("/scopes", { name: "taken" });
  const path = `/scopes/${(await hangar.post("/scopes", { name: "free" })).id}`;
  expect((await hangar.request("PATCH", path, { name: "Taken" })).body.code).toBe("scope_name_taken");
  expect((await hangar.request("PATCH", path, { budget: 1 })).status).toBe(400);
  expect(await hangar.patch(path, {})).toMatchObject({ name: "free", budgetUsd: null });
});
