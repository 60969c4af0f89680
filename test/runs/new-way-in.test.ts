import { readFileSync } from "node:fs";
import Fastify from "fastify";
import { validatorCompiler } from "fastify-type-provider-zod";
import { beforeAll, expect, test } from "vitest";
import { enforceAccess, tokenAuthenticator } from "../../src/dialects/http/access.ts";
import { packagePath } from "../../src/platform/paths.ts";
import { createClient } from "../support/client.ts";
import { appOf, importApp, toolOf } from "../support/imports.ts";
import { until } from "../support/machine.ts";
import { bash, call, gate } from "../support/model.ts";
import { useHangar } from "../support/suites.ts";
import { kioskRoutes } from "./kiosk/routes.ts";

const world = useHangar();
let kiosk;
beforeAll(async () => {
  const { services } = world.hangar.server;
  const app = Fastify({ forceCloseConnections: true }).setValidatorCompiler(validatorCompiler);
  enforceAccess(app, services, [tokenAuthenticator(services)]);
  kioskRoutes(app, services);
  kiosk = createClient(await app.listen({ host: "127.0.0.1", port: 0 }), world.hangar.token);
  await importApp(world.hangar, {
    tools: [toolOf("Mirror", { name: "whoAmI", callCode: "return f.endUser;" })],
    agent: appOf("Shop", { tools: [{ ref: "Mirror" }], settings: { workspace: "per-user" } }),
  });
  return () => app.close();
});

const write = (card, text) => kiosk.post("/api/kiosk", { app: "Shop", card, text });
const latest = () => world.hangar.query("select id as runId, agentId, sessionId from runs order by seq desc")[0];

test("a way in of one file gets sessions, workspaces and end users of its own", async () => {
  const whoAmI = world.model.script(call("hangar_whoAmI", {}));
  const runs = [];
  for (const card of ["1", "2", "1"]) {
    expect(await write(card, whoAmI)).toBe(`hangar:kiosk:${card}\n[succeeded]`);
    runs.push(latest());
  }
  expect(runs[2]).toMatchObject({ agentId: runs[0].agentId, sessionId: runs[0].sessionId });
  expect(runs[1].agentId).not.toBe(runs[0].agentId);
  expect(await world.hangar.agent("Shop").run(runs[1])).toMatchObject({
    origin: "kiosk",
    endUser: { realm: "kiosk", id: "2" },
  });
});

test("its asks are refused, and its run ends with its connection", async () => {
  expect(await write("1", world.model.script(bash("touch proof")))).toContain("nobody can give");

  const slow = gate("Wait");
  const hangUp = new AbortController();
  await fetch(`${kiosk.url}/api/kiosk`, {
    method: "POST",
    headers: { authorization: `Bearer ${kiosk.token}`, "content-type": "application/json" },
    body: JSON.stringify({ app: "Shop", card: "1", text: world.model.script(slow) }),
    signal: hangUp.signal,
  });
  await until(() => slow.reached);
  hangUp.abort();
  expect(await world.hangar.agent("Shop").ended(latest())).toMatchObject({ status: "aborted", text: "Wait" });
  slow.open();
});

test("it is the example in docs/architecture.md", () => {
  const [, example] = /```ts\n(.*?)```/s.exec(readFileSync(packagePath("docs/architecture.md"), "utf8"));
  expect(readFileSync(packagePath("test/runs/kiosk/routes.ts"), "utf8")).toContain(example);
});
