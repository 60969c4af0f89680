import { copyFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { afterAll, beforeAll, expect, test } from "vitest";
import { callPlatform } from "../../src/dialects/channels/http.ts";
import { MIGRATIONS, migrate } from "../../src/platform/migrate.ts";
import { outcomeOf } from "../../src/platform/outbox/attempt.ts";
import { serveApp } from "../protocol/support.ts";
import { appOf, toolOf } from "../support/imports.ts";
import { temporaryFolder, until } from "../support/machine.ts";
import { useHangar } from "../support/suites.ts";
import { defineFunction, OPEN_LOOPBACK, startService } from "../tools/support.ts";

const world = useHangar(OPEN_LOOPBACK);
const names = { userReference: "alice" };
let app: Awaited<ReturnType<typeof serveApp>>;
let service: Awaited<ReturnType<typeof startService>>;

beforeAll(async () => {
  service = await startService();
  const tools = [toolOf("Till", { name: "count", url: service.route(() => 7).url, callCode: undefined })];
  app = await serveApp(world.hangar, { tools, agent: appOf("Shop", { tools: [{ ref: "Till" }] }) });
});
afterAll(() => service.close());

const answering = (status, headers = {}) =>
  service.route(({ response }) => void response.writeHead(status, headers).end());

/** Runs a tool, which needs no agent, and gives its callback's state after the first attempt. */
async function callBack({ url }) {
  const { runId } = (await app.invoke(names, "count", {}, { isAsync: true, callbackUrl: url })).body;
  const row = () => world.hangar.query("select * from deliveries where subject = ? and attempts > 0", runId)[0];
  return { row: await until(row), shown: (await app.status(runId, names)).body.run.callback };
}

test.for([301, 302, 303])("a callback that is answered %i is not delivered", async (status) => {
  const elsewhere = service.route();
  const { shown } = await callBack(answering(status, { location: elsewhere.url }));
  expect(shown).toEqual({ status: "pending", error: expect.stringContaining(`answered ${status}`) });
  expect(elsewhere.requests).toEqual([]);
});

test.for([307, 308])("a callback follows a %i, which keeps its body", async (status) => {
  const elsewhere = service.route();
  const { shown } = await callBack(answering(status, { location: elsewhere.url }));
  expect(shown.status).toBe("delivered");
  expect(elsewhere.requests).toMatchObject([{ method: "POST", body: expect.stringContaining("sessionInfo") }]);
});

test("a receiver can ask for time, or say that it is gone", async () => {
  const { row } = await callBack(answering(429, { "retry-after": "7200" }));
  expect(row.nextAttemptAt).toBeGreaterThanOrEqual(row.queuedAt + 7_200_000);

  const gone = await callBack(answering(410));
  expect(gone.shown).toEqual({ status: "failed", error: "The receiver answered 410." });
  expect(world.hangar.query("select callback from protocolRuns where id = ?", gone.row.subject)).toEqual([
    { callback: null },
  ]);
});

test("a delivery is given up after a day", () => {
  const refused = { responseStatus: 500, error: "No." };
  expect(outcomeOf(refused, 0, 86_399_999).status).toBe("pending");
  expect(outcomeOf(refused, 0, 86_400_000)).toEqual({ ...refused, status: "failed", nextAttemptAt: null });
});

test.for([301, 302, 303])("a channel's reply that is answered %i is not sent", async (status) => {
  const elsewhere = service.route();
  const { url } = answering(status, { location: elsewhere.url });
  const sending = callPlatform(world.hangar.server.services.outbound, url, { json: { response: "Hello" } });
  await expect(sending).rejects.toThrow(`answered ${status}`);
  expect(elsewhere.requests).toEqual([]);
});

test("a function's call fails at a 301 or 302, and fetches its result after a 303", async () => {
  const result = service.route(() => "the result");
  const calling = async (status) =>
    (await defineFunction(world.hangar, { url: answering(status, { location: result.url }).url })).try();
  for (const status of [301, 302]) expect((await calling(status)).body.error).toContain(`status ${status}`);
  expect(result.requests).toEqual([]);
  expect((await calling(303)).body.result).toBe("the result");
});

test("a released webhook's deliveries move to the outbox with their jobs, and go when it does", () => {
  const released = temporaryFolder();
  for (const name of readdirSync(MIGRATIONS).filter((name) => name < "0014"))
    copyFileSync(join(MIGRATIONS, name), join(released, name));
  const sqlite = new Sqlite(":memory:");
  migrate(sqlite, released);
  sqlite.exec(`
    INSERT INTO organizations (id, name, createdAt) VALUES (4, 'Acme', 0);
    INSERT INTO webhooks (id, organizationId, target, events, sealed, createdAt) VALUES ('whk_1', 4, '1_0', '[]', x'', 0);
    INSERT INTO webhookDeliveries VALUES (9, 'dlv_1', 'whk_1', 'error', '{}', 'pending', 2, 503, 'Busy.', 10, 20, 30);
    INSERT INTO jobs (organizationId, kind, key, payload, runAt) VALUES (4, 'webhook.delivery', 'dlv_1', '{"id":"dlv_1"}', 30);`);
  const all = (table) => sqlite.prepare(`SELECT * FROM ${table}`).all();
  const [[{ webhookId, ...before }], jobs] = [all("webhookDeliveries"), all("jobs")];

  migrate(sqlite);
  expect(all("deliveries")).toEqual([{ ...before, organizationId: 4, kind: "webhook", subject: webhookId }]);
  expect(all("jobs")).toEqual(jobs);
  sqlite.exec("DELETE FROM webhooks");
  expect(all("deliveries")).toEqual([]);
});
