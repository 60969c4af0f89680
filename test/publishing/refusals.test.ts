import { afterEach, expect, test } from "vitest";
import { changePlan } from "../../src/operator/plan.ts";
import { nextAttempt } from "../../src/platform/outbox/attempt.ts";
import { createRateLimiter } from "../../src/platform/rate-limit.ts";
import { recordUsage } from "../../src/runs/usage.ts";
import { appOf, importApp } from "../support/imports.ts";
import { useHangar } from "../support/suites.ts";
import { hmac, publish } from "./support.ts";

const world = useHangar();
let apps = 0;
const newApp = (persona = {}, hangar = world.hangar) => importApp(hangar, { agent: appOf(`App ${++apps}`, persona) });
const user = (content) => ({ messages: [{ role: "user", content }] });
const codeOf = ({ status, body }) => [status, body.code ?? body.error.code];
const ping = (key) => key.request("POST", "/api/mcp/server", { jsonrpc: "2.0", method: "ping", id: 1 });

afterEach(() => {
  expect(world.hangar.query("select id from agents"), "no refusal starts an agent").toEqual([]);
  expect(world.model.requests).toEqual([]);
});

test("a key is shown once, stored as a hash, rotated with a trail, and deleted", async () => {
  const { hangar } = world;
  const agentId = await newApp();
  const old = await publish(hangar, agentId);
  const { serverId } = old;
  expect(old.apiKey).toMatch(/^kpn_[\da-z]{32}$/);
  expect(old.apiKeyPrefix).toBe(old.apiKey.slice(0, 8));
  expect((await ping(old)).body).toEqual({ jsonrpc: "2.0", id: 1, result: {} });

  const { apiKey, apiKeyPrefix } = (await hangar.request("PUT", "/api/mcp/keys", { agentId, serverId })).body;
  expect(codeOf(await old.complete(user("Hi")))).toEqual([403, "api_key_disabled"]);
  expect((await hangar.as(undefined).get(`/api/agents/${agentId}/v1/models?key=${apiKey}`)).data).toHaveLength(1);
  const { keys } = await hangar.get(`/api/mcp/keys?agentId=${agentId}`);
  expect(keys).toMatchObject([
    { apiKeyPrefix, rateLimitPerMinute: 60, rotations: [{ rotatedTo: apiKeyPrefix, rotatedAt: expect.any(String) }] },
  ]);
  const kept = ["publishKeys", "rotatedKeys", "audit"].map((table) => hangar.query(`select * from ${table}`));
  for (const secret of [apiKey, old.apiKey]) expect(JSON.stringify([kept, keys, hangar.logs])).not.toContain(secret);

  expect(await hangar.delete(`/api/mcp/keys?agentId=${agentId}&serverId=${serverId}`)).toEqual({ success: true });
  expect(codeOf(await ping(hangar.as(apiKey)))).toEqual([401, "invalid_api_key"]);
});

test("a key opens only its own agent and surfaces, and goes with its app", async () => {
  const { hangar } = world;
  const [mine, other, foreign] = [await newApp(), await newApp(), await newApp({}, await hangar.addOrganization())];
  const key = await publish(hangar, mine, { surfaces: ["openai", "webhook"] });
  const calling = async (id) => codeOf(await key.request("POST", `/api/agents/${id}/v1/chat/completions`, user("Hi")));
  expect(await calling(other)).toEqual([403, "agent_mismatch"]);
  expect(await calling(foreign)).toEqual([404, "agent_not_found"]);
  expect(await calling("agt_none")).toEqual([404, "agent_not_found"]);
  expect((await key.request("POST", `/api/webhook/${other}`, { message: "Hi" })).body.error).toMatch(/another agent/);
  expect(codeOf(await ping(key))).toEqual([403, "surface_not_allowed"]);
  expect((await key.request("GET", `/api/mcp/keys?agentId=${mine}`)).status).toBe(401);

  await hangar.delete(`/api/agent/apps/${mine}`);
  expect(await calling(mine)).toEqual([401, "invalid_api_key"]);
});

test("the OpenAI endpoint refuses bad input with OpenAI's codes", async () => {
  const agentId = await newApp();
  const key = await publish(world.hangar, agentId);
  for (const [body, code] of [
    ["{", "invalid_json"],
    ["", "invalid_json"],
    [{}, "invalid_messages"],
    [{ messages: [] }, "invalid_messages"],
    [{ messages: [{ role: "robot", content: "Hi" }] }, "invalid_messages"],
    [{ messages: [{ role: "user" }] }, "invalid_messages"],
    [user([{ type: "image_url", image_url: { url: "data:," } }]), "invalid_messages"],
    [user("x".repeat(500_001)), "invalid_messages"],
    [{ messages: [{ role: "system", content: "Hi" }] }, "no_user_message"],
    [user(" "), "no_user_message"],
    [{ ...user("Hi"), stream: "yes" }, "invalid_request"],
  ]) {
    const reply = await key.complete(body);
    expect([reply.status, reply.body]).toEqual([
      400,
      { error: { message: expect.any(String), type: "invalid_request_error", code } },
    ]);
  }
  expect((await key.request("POST", `/api/agents/${agentId}/v1/responses`, {})).body.error.code).toBe("unknown_url");
});

test("the other surfaces name each bad field, and refuse a wrong signature or session", async () => {
  const { hangar } = world;
  const agentId = await newApp();
  const key = await publish(hangar, agentId);
  expect((await key.chat({ message: "", history: [{ role: "system", content: "" }] })).body).toMatchObject({
    error: "Invalid request body",
    details: [expect.stringMatching(/^message: /), expect.stringMatching(/^history\.0\.role: /)],
  });
  const history = Array(51).fill({ role: "user", content: "Hi" });
  expect((await key.chat({ message: "Hi", history })).status).toBe(400);
  for (const body of ["{", { message: "x".repeat(10_001) }, { message: "Hi", metadata: [] }])
    expect((await key.hook(body)).status).toBe(400);
  expect((await key.request("POST", "/api/mcp/server", [])).status).toBe(400);
  expect(codeOf(await key.hook({ message: "Hi", sessionId: "ses_none" }))).toEqual([404, "session_not_found"]);

  const { id: webhookId } = await hangar.post(`/agents/${agentId}/webhooks`, { secret: "open sesame" });
  const body = JSON.stringify({ message: "Hi", webhookId });
  for (const headers of [{}, { "x-webhook-signature": hmac("guess", body) }])
    expect(codeOf(await key.hook(body, headers))).toEqual([401, "invalid_signature"]);
  expect(codeOf(await key.hook({ message: "Hi", webhookId: "whk_none" }))).toEqual([404, "webhook_not_found"]);
});

test("a webhook needs a usable address, events and secret", async () => {
  const path = `/agents/${await newApp()}/webhooks`;
  const url = "http://127.0.0.1:9/hook";
  for (const [body, cause] of [
    [{ url }, /not a public address/],
    [{ url: "file:///etc/hosts" }, /^url: /],
    [{ url, events: ["everything"] }, /^events\.0: /],
    [{ events: ["error"] }, /^url: /],
    [{ secret: "whsec_%%%" }, /^secret: /],
  ]) {
    const reply = await world.hangar.request("POST", path, body);
    expect([reply.status, reply.body.error]).toEqual([400, expect.stringMatching(cause)]);
  }
});

test("a widget keeps to its origins, and a shell needs allowShell, also one that a later import brings", async () => {
  const { hangar } = world;
  const agentId = await importApp(hangar, { agent: appOf("Shop", {}) });
  const key = await publish(hangar, agentId, { surfaces: ["widget"] });
  const from = (origin, method = "GET") =>
    key.request(method, `/api/widget/config?key=${key.apiKey}`, undefined, origin && { origin });
  expect((await from("https://any.example")).body).toMatchObject({
    agentName: "Shop",
    position: "bottom-right",
    showPoweredBy: true,
  });

  await hangar.patch(`/agents/${agentId}/widget`, { allowedOrigins: ["https://Shop.example/"] });
  expect((await from("https://shop.example")).headers.get("access-control-allow-origin")).toBe("https://shop.example");
  expect((await from("https://shop.example", "OPTIONS")).status).toBe(204);
  for (const origin of ["https://shop.example.evil.example", "http://shop.example", undefined]) {
    for (const { status, headers } of [
      await from(origin),
      await from(origin, "OPTIONS"),
      await key.chat({ message: "Hi" }, origin && { origin }),
    ])
      expect([status, headers.get("access-control-allow-origin")]).toEqual([403, null]);
  }

  await importApp(hangar, { agent: appOf("Shop", { settings: { workspace: "shared" } }) });
  expect(codeOf(await from("https://shop.example"))).toEqual([403, "shell_not_allowed"]);
  await expect(publish(hangar, agentId, { surfaces: ["widget"] })).rejects.toThrow(/400.*allowShell/);
});

test.each([
  ["OpenAI", 30, (key) => key.complete({}), true],
  ["the webhook", 60, (key) => key.hook({}), true],
  ["MCP", 30, ping, true],
  ["the widget", 20, (key) => key.chat({}), false],
])("%s allows %i requests a minute", async (_, limit, call, shared) => {
  const agentId = await newApp();
  const [key, sibling] = [await publish(world.hangar, agentId), await publish(world.hangar, agentId)];
  for (let count = 1; count <= limit; count++)
    expect((await call(key)).headers.get("x-ratelimit-remaining")).toBe(String(limit - count));
  const { status, headers } = await call(key);
  expect(status).toBe(429);
  expect(Object.fromEntries(headers)).toMatchObject({
    "x-ratelimit-limit": String(limit),
    "x-ratelimit-remaining": "0",
  });
  const resetAt = Number(headers.get("x-ratelimit-reset"));
  expect(Math.abs(resetAt - Date.now() - Number(headers.get("retry-after")) * 1000)).toBeLessThan(5000);
  expect((await call(sibling)).status === 429).toBe(shared);
});

test("a key's own limit spans its surfaces", async () => {
  const key = await publish(world.hangar, await newApp(), { rateLimitPerMinute: 2 });
  expect([(await ping(key)).status, (await key.hook({})).status]).toEqual([200, 400]);
  expect((await key.complete({})).body.error).toMatchObject({ type: "rate_limit_error", code: "rate_limit_exceeded" });
});

test("the window slides, and a request is allowed again exactly when it was promised", () => {
  let now = 0;
  const count = createRateLimiter(2, 60_000, () => now);
  const at = (time) => {
    now = time;
    return count("key");
  };
  expect([at(30_000).allowed, at(59_000).allowed]).toEqual([true, true]);
  expect(at(61_000)).toEqual({ allowed: false, remaining: 0, resetAt: 90_000 });
  expect([at(89_999).allowed, at(90_000).allowed, at(90_001).allowed]).toEqual([false, true, false]);
});

test("the operator's plan limits keys and the month's tokens", async () => {
  const hangar = await world.hangar.addOrganization("Planned");
  const { db, settings } = world.hangar.server.services;
  const [{ id }] = world.hangar.query("select id from organizations where name = 'Planned'");
  const plan = (limits) => changePlan(settings, { organization: String(id), ...limits });
  const agentId = await newApp({}, hangar);
  const key = await publish(hangar, agentId);

  await plan({ keys: "1", monthlyTokens: "100" });
  await expect(publish(hangar, agentId)).rejects.toThrow(/403.*key_limit_exceeded/);
  expect((await ping(key)).status).toBe(200);
  const tokens = { input: 60, output: 20, reasoning: 10, cacheRead: 10, cacheWrite: 0 };
  await recordUsage(db, {
    organizationId: id,
    agentId: "",
    sessionId: "",
    runId: "",
    model: "",
    cost: null,
    ...tokens,
  });
  expect(codeOf(await key.complete(user("Hi")))).toEqual([403, "token_budget_exceeded"]);
  expect(await plan({ monthlyTokens: "unlimited" })).toBe("Planned\nTokens this month: 100 of unlimited\nKeys: 1 of 1");
  expect((await ping(key)).status).toBe(200);
  await expect(plan({ keys: "many" })).rejects.toThrow(/--keys takes a whole number/);
});

test("a delivery's retries slow down to one an hour, and end after a day", () => {
  const times = [0];
  for (let at = nextAttempt(0, 0); at; at = nextAttempt(0, at)) times.push(at);
  expect(times.slice(0, 5)).toEqual([0, 1000, 2000, 4000, 8000]);
  expect(times.at(-1) - times.at(-2)).toBe(3_600_000);
  expect(Math.floor(times.at(-1) / 3_600_000)).toBe(24);
});
