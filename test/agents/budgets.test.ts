import { readdirSync } from "node:fs";
import Sqlite from "better-sqlite3";
import { expect, test } from "vitest";
import { firstDayOf } from "../../src/agents/budgets.ts";
import { MIGRATIONS, migrate } from "../../src/platform/migrate.ts";
import { useHangar } from "../support/suites.ts";

const CALL_USD = 0.0132;
const world = useHangar();
const outcome = async (agent) => (await agent.ask("hello")).error ?? "succeeded";

test("a period begins with the calendar day or month in UTC", () => {
  const now = Date.parse("2026-03-31T23:30:00-02:00") + 9 * 86_400_000;
  expect(["life", "day", "month"].map((period) => firstDayOf(period, now))).toEqual(["", "2026-04-10", "2026-04-01"]);
});

test("a spent budget can be raised or lifted, and an earlier period does not count", async () => {
  const { hangar } = world;
  const agent = await hangar.createAgent({ budgetUsd: CALL_USD });
  expect(await outcome(agent)).toBe("succeeded");
  expect(await outcome(agent)).toBe("The agent has spent $0.0132 of its budget of $0.0132.");
  expect(await hangar.patch(agent.path, { budgetUsd: 2 * CALL_USD })).toMatchObject({ spentUsd: CALL_USD });
  expect(await outcome(agent)).toBe("succeeded");

  await hangar.server.services.db.updateTable("spending").set({ day: "2020-01-31" }).execute();
  expect(await outcome(agent)).toContain("has spent $0.0264");
  expect(await hangar.patch(agent.path, { budgetUsd: CALL_USD, budgetPeriod: "month" })).toMatchObject({ spentUsd: 0 });
  expect(await outcome(agent)).toBe("succeeded");
  expect(await outcome(agent)).toContain("for this month");
  await hangar.patch(agent.path, { budgetUsd: null });
  expect(await outcome(agent)).toBe("succeeded");
});

test("a scope's budget and the organization's are shared, and count deleted agents", async () => {
  const client = await world.hangar.addOrganization();
  const scope = await client.post("/scopes", { name: "acme", budgetUsd: CALL_USD });
  const [first, second] = [await client.createAgent({ scope: "acme" }), await client.createAgent({ scope: "acme" })];
  const outsider = await client.createAgent();
  expect(await outcome(first)).toBe("succeeded");
  await first.delete();
  expect(await outcome(second)).toBe("The agent's scope has spent $0.0132 of its budget of $0.0132.");
  expect(await outcome(outsider)).toBe("succeeded");
  const unpriced = await client.request("POST", "/agents", { name: "x", scope: "acme", model: "custom/unpriced" });
  expect(unpriced.body.code).toBe("model_has_no_price");

  expect(await client.patch(`/scopes/${scope.id}`, { budgetUsd: 1 })).toMatchObject({ spentUsd: CALL_USD });
  expect(await client.patch("/organization", { budgetUsd: 0.03 })).toMatchObject({ spentUsd: 2 * CALL_USD });
  expect(await outcome(second)).toBe("succeeded");
  for (const agent of [second, outsider]) expect(await outcome(agent)).toMatch(/^The organization has spent \$0.0396/);
  await client.patch("/organization", { budgetUsd: null });
  expect(await outcome(outsider)).toBe("succeeded");
});

test("what was spent before the upgrade still counts", () => {
  const sqlite = new Sqlite(":memory:");
  const earlier = readdirSync(MIGRATIONS).filter((name) => name < "0014");
  migrate(sqlite, MIGRATIONS, earlier.sort());
  sqlite.exec(`
    insert into organizations (id, name, createdAt) values (1, 'o', 0);
    insert into scopes (id, organizationId, name) values ('scp_1', 1, 's');
    insert into agents (id, organizationId, name, scopeId, model, options, sandboxId, wanted, status, createdAt)
      values ('agt_1', 1, 'a', 'scp_1', 'm', '{}', 'b', 'stopped', 'STOPPED', 0);
    insert into usage values
      (1, 'agt_1', 's', 'r', 'm', 0, 0, 0, 0, 0, 1, 0), (1, 'agt_1', 's', 'r', 'm', 0, 0, 0, 0, 0, 2, 1),
      (1, 'agt_1', 's', 'r', 'm', 0, 0, 0, 0, 0, null, 2), (1, 'agt_gone', 's', 'r', 'm', 0, 0, 0, 0, 0, 4, 86400000)`);
  migrate(sqlite);
  expect(sqlite.prepare("select * from spending").raw().all()).toEqual([
    ["agt_1", "1970-01-01", 3],
    ["agt_gone", "1970-01-02", 4],
    ["org_1", "1970-01-01", 3],
    ["org_1", "1970-01-02", 4],
    ["scp_1", "1970-01-01", 3],
  ]);
});
