import { once } from "node:events";
import { request } from "node:http";
import { json } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { createRateLimiter } from "../../src/platform/rate-limit.ts";
import { startHangar, TOKEN } from "../support/hangar.ts";
import { until } from "../support/machine.ts";
import { bash } from "../support/model.ts";
import { closedAfter, useHangar } from "../support/suites.ts";

const METRICS_TOKEN = "metrics-token-0123456789";

describe("what an operator can see", () => {
  const world = useHangar({ HANGAR_METRICS_TOKEN: METRICS_TOKEN });
  const scrape = (token) => fetch(`${world.hangar.url}/metrics`, { headers: { authorization: `Bearer ${token}` } });
  let agent;

  test("the audit log says who changed a secret, made a token and approved a command", async () => {
    const { hangar, model } = world;
    const made = await hangar.post("/tokens", { label: "deploy" });
    const deployer = hangar.as(made.token);
    await hangar.post("/secrets", { key: "DB_PASSWORD", value: "first-marker" });
    await deployer.post("/secrets", { key: "DB_PASSWORD", value: "second-marker" });
    agent = await hangar.createAgent({ permissions: { bash: "ask" } });
    const sent = await agent.send(model.script(bash("touch approved")));
    await deployer.agent(agent.id).reply(await agent.nextPermission(), "once");
    await agent.ended(sent);

    const { entries } = await hangar.get("/audit?limit=5");
    const byDeployer = { userName: "Owner", via: expect.stringContaining(made.id) };
    expect(entries).toMatchObject([
      { action: "permission.approved", target: agent.id, details: { patterns: ["touch approved"] }, ...byDeployer },
      { action: "agent.created", target: agent.id },
      { action: "secret.replaced", target: "DB_PASSWORD", ...byDeployer },
      { action: "secret.created", via: expect.not.stringContaining(made.id) },
      { action: "token.created", target: made.id },
    ]);
    expect(JSON.stringify(entries) + hangar.logs.join()).not.toMatch(new RegExp(`-marker|${made.token}|${TOKEN}`));
    expect((await (await hangar.addOrganization()).get("/audit?action=secret.created")).entries).toEqual([]);
  });

  test("metrics count what happened, for the operator's token alone", async () => {
    expect((await scrape(TOKEN)).status).toBe(401);
    const text = await (await scrape(METRICS_TOKEN)).text();
    expect(text.split("\n")).toEqual(
      expect.arrayContaining([
        'hangar_agents{status="RUNNING"} 1',
        'hangar_runs_total{status="succeeded"} 1',
        "hangar_open_runs 0",
        'hangar_model_calls_total{status="200"} 2',
        'hangar_model_tokens_total{kind="input"} 1600',
        'hangar_http_request_seconds_count{method="POST",route="/api/v1/agents/:agentId/messages",status="200"} 1',
        expect.stringMatching(/^process_resident_memory_bytes \d+/),
      ]),
    );
    expect(text).not.toContain(agent.id);
  });

  test.for([
    ["trace-17", /^trace-17$/],
    ['two "words"', /^req_\w+$/],
  ])("a request sent with the id %s is logged under the id in its reply", async ([given, expected]) => {
    const { hangar } = world;
    const { headers } = await hangar.request("GET", "/agents/agt_none?private=1", undefined, { "x-request-id": given });
    const id = headers.get("x-request-id");
    expect(id).toMatch(expected);
    const line = await until(() => hangar.logs.find((text) => JSON.parse(text).requestId === id));
    expect(JSON.parse(line)).toMatchObject({ route: "/api/v1/agents/:agentId", status: 404, organizationId: 1 });
    expect(line).not.toContain("private");
  });

  test("a sandbox's own log comes through the API", async () => {
    expect((await world.hangar.get(`${agent.path}/logs`)).logs).toContain("listening on");
    expect((await world.hangar.get(`${agent.path}/logs?lines=1`)).logs.trim()).not.toContain("\n");
  });

  test("old events expire and newer ones stay, as do the messages", async () => {
    await agent.act("stop");
    const messages = await agent.messages();
    const ids = () => world.hangar.query("select id from events order by id").map(({ id }) => id);
    const before = ids();
    const { db } = world.hangar.server.services;
    const age = (days) => db.updateTable("events").set({ createdAt: Date.now() - days * 86_400_000 });
    await age(29).execute();
    await age(31).where("id", "<=", 4).execute();

    await world.hangar.stop();
    world.hangar = await startHangar(world.hangar.environment);
    agent = world.hangar.agent(agent.id);
    expect(ids().slice(0, before.length - 4)).toEqual(before.slice(4));
    expect(await agent.messages()).toEqual(messages);
    expect(await world.hangar.request("GET", `${agent.path}/events?after=3`)).toMatchObject({
      status: 410,
      body: { code: "events_expired" },
    });
    const resumed = closedAfter(await agent.events("?after=4"));
    expect((await resumed.next(() => true)).id).toBe(5);
  });
});

describe("rate limits", () => {
  test("an organization past its limit is told when to come back, and others are served", async () => {
    const hangar = closedAfter(await startHangar({ HANGAR_RATE_LIMIT: "5" }));
    const replies = await Promise.all(Array.from({ length: 8 }, () => hangar.request("GET", "/agents")));
    const refused = replies.filter(({ status }) => status !== 200);
    expect(refused).toMatchObject(Array(3).fill({ status: 429, body: { code: "rate_limited" } }));
    expect(Number(refused[0].headers.get("retry-after"))).toBeGreaterThan(0);
    expect((await (await hangar.addOrganization()).get("/agents")).agents).toEqual([]);
    expect((await hangar.get("/api/health")).status).toBe("ok");
  });

  test("an address that keeps guessing tokens is slowed down, and a right token still works from it", async () => {
    const hangar = closedAfter(await startHangar());
    const guess = async () => (await hangar.as("ha_live_a-wrong-guess").request("GET", "/agents")).status;
    let guesses = 0;
    while (guesses < 2000 && (await guess()) === 401) guesses++;
    expect(guesses).toBeGreaterThanOrEqual(600);
    expect(guesses).toBeLessThan(2000);
    expect((await hangar.get("/agents")).agents).toEqual([]);
  });

  test("the window slides, so that its edge allows no double burst", () => {
    let now = 0;
    const limit = createRateLimiter(10, 1000, () => now);
    const allowedAt = (time) => {
      now = time;
      return Array.from({ length: 20 }, () => limit("key")).filter(({ allowed }) => allowed).length;
    };
    expect([999, 1000, 1998, 1999].map(allowedAt)).toEqual([10, 0, 0, 10]);
  });
});

test("a request that is under way at shutdown is answered and stored", async () => {
  const hangar = closedAfter(await startHangar());
  const slow = request(`${hangar.url}/api/v1/scopes`, {
    method: "POST",
    agent: false,
    headers: { authorization: `Bearer ${TOKEN}`, "content-type": "application/json" },
  });
  slow.write('{"name": ');
  await once(hangar.server.http, "request");
  const stopped = hangar.stop();
  await until(() => !hangar.server.http.listening);
  const [reply] = await once(slow.end('"late"}'), "response");
  expect(await json(reply)).toMatchObject({ name: "late" });
  await stopped;
  expect(hangar.query("select name from scopes")).toEqual([{ name: "late" }]);
});
