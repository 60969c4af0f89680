import { expect, test } from "vitest";
import { cipherFor } from "../../src/accounts/secrets/secrets.ts";
import { useHangar } from "../support/suites.ts";

const world = useHangar();
const statusOf = async (client, ...request) => (await client.request(...request)).status;

test("a token is shown once, stored hashed, and stops working when deleted", async () => {
  const { hangar } = world;
  const { id, token } = await hangar.post("/tokens", { label: "ci" });
  expect(await statusOf(hangar.as(token), "GET", "/agents")).toBe(200);

  const listed = (await hangar.get("/tokens")).tokens.find((row) => row.id === id);
  expect(listed).toMatchObject({ label: "ci", prefix: token.slice(0, 12), lastUsedAt: expect.any(String) });
  expect(JSON.stringify([listed, hangar.query("select * from tokens")])).not.toContain(token);

  await hangar.delete(`/tokens/${id}`);
  expect(await statusOf(hangar.as(token), "GET", "/agents")).toBe(401);
  expect((await hangar.get("/audit?limit=2")).entries).toMatchObject([
    { action: "token.deleted", target: id },
    { action: "token.created", details: { label: "ci" } },
  ]);
});

test("a token cannot make one that does more or lasts longer, and ends when it expires", async () => {
  const { hangar } = world;
  const expiresAt = new Date(Date.now() + 3_600_000).toISOString();
  const narrow = hangar.as(
    (await hangar.post("/tokens", { label: "narrow", scopes: ["tokens:write"], expiresAt })).token,
  );
  expect(await statusOf(narrow, "POST", "/tokens", { label: "wider", scopes: ["agents:write"] })).toBe(403);
  const child = await narrow.post("/tokens", { label: "child" });
  expect(child).toMatchObject({ scopes: ["tokens:write"], expiresAt });

  await hangar.server.services.db
    .updateTable("tokens")
    .set({ expiresAt: Date.now() })
    .where("id", "=", child.id)
    .execute();
  expect((await hangar.as(child.token).request("GET", "/tokens")).body.error).toContain("expired");
});

test("a token has its user's role of today", async () => {
  const member = await world.hangar.addOrganization();
  const { id } = await member.get("/organization");
  await world.hangar.server.services.db
    .updateTable("memberships")
    .set({ role: "member" })
    .where("organizationId", "=", id)
    .execute();
  expect(await statusOf(member, "GET", "/secrets")).toBe(200);
  expect((await member.request("POST", "/secrets", { key: "K", value: "v" })).body.error).toContain("admin role");
});

test("a scope's name is taken in any letter case, and scopes come in pages", async () => {
  const client = await world.hangar.addOrganization();
  for (const name of ["one", "two", "three"]) await client.post("/scopes", { name });
  expect(await statusOf(client, "POST", "/scopes", { name: " ONE " })).toBe(409);
  const first = await client.get("/scopes?limit=2");
  const second = await client.get(`/scopes?limit=2&cursor=${first.nextCursor}`);
  expect([...first.scopes, ...second.scopes].map(({ name }) => name)).toEqual(["one", "two", "three"]);
  expect(second.nextCursor).toBeNull();
});

test("a scope is not deleted while its keys would clash with the organization's", async () => {
  const { hangar } = world;
  const { id } = await hangar.post("/scopes", { name: "clashing" });
  for (const path of ["/secrets", `/scopes/${id}/secrets`]) await hangar.post(path, { key: "SHARED", value: path });
  expect(await hangar.request("DELETE", `/scopes/${id}`)).toMatchObject({
    status: 409,
    body: { error: expect.stringContaining("SHARED") },
  });
  expect((await hangar.get(`/scopes/${id}/secrets`)).secrets).toMatchObject([{ key: "SHARED" }]);
});

test("a replaced secret stays out of containers if it was, and opens only under its own name and place", async () => {
  const { hangar } = world;
  const { id: scopeId } = await hangar.post("/scopes", { name: "bound" });
  await hangar.post(`/scopes/${scopeId}/secrets`, { key: "BOUND", value: "old", inject: false });
  await hangar.post(`/scopes/${scopeId}/secrets`, { key: "BOUND", value: "new" });
  expect((await hangar.get(`/scopes/${scopeId}/secrets`)).secrets).toEqual([
    { key: "BOUND", inject: false, updatedAt: expect.any(String) },
  ]);

  const [{ sealed }] = hangar.query("select sealed from secrets where key = 'BOUND'");
  const open = async (place, name) =>
    (await cipherFor(hangar.server.services.vault, { organizationId: 1, scopeId, ...place })).open(name, sealed);
  expect(await open({}, "BOUND")).toBe("new");
  for (const [place, name] of [
    [{}, "OTHER"],
    [{ scopeId: null }, "BOUND"],
    [{ organizationId: 2 }, "BOUND"],
  ])
    await expect(open(place, name)).rejects.toThrow();
});

test("an organization sets its own default model and a lower cap", async () => {
  const client = await world.hangar.addOrganization();
  expect(await statusOf(client, "PATCH", "/organization", { defaultModel: "nothing" })).toBe(400);
  await client.patch("/organization", { defaultModel: "demo/echo", maxAgents: 0 });
  expect([(await client.get("/models")).default, (await world.hangar.get("/models")).default]).toEqual([
    "demo/echo",
    "custom/scripted",
  ]);
  expect(await client.request("POST", "/agents", { name: "a" })).toMatchObject({
    status: 503,
    body: { code: "agent_cap_reached" },
  });
});
