import { LLMock } from "@copilotkit/aimock";
import { afterAll, beforeAll, expect, test } from "vitest";
import { seriousViolations } from "../support/browser.ts";
import { inBrowser } from "../support/browser-suite.ts";
import { fill, openConsole, press, sees } from "../support/console.ts";
import { listen } from "../support/machine.ts";
import { closedAfter, useHangar } from "../support/suites.ts";

const KEY = "sk-organization-key-71c40b9e2d";
const PATH = "/api/public/connections";
const AZURE = { api_version: "2024-10-21", your_resource_name: "acme", deployment_id: "prod" };

const world = useHangar({ HANGAR_ALLOW_PRIVATE_HOSTS: "127.0.0.1", HANGAR_MODEL_RETRY_SECONDS: "1" });
const vendor = new LLMock({ port: 0, host: "127.0.0.1", auth: { apiKeys: [KEY] } });
vendor.onMessage("hello", { content: "Hello yourself.", usage: { input_tokens: 1000, output_tokens: 100 } });
beforeAll(async () => void (await vendor.start()));
afterAll(() => vendor.stop());

const connect = (connectionName, provider, model, fields = {}) =>
  world.hangar.post(PATH, {
    connectionName,
    provider,
    model,
    fields: { API_KEY: KEY, BASE_URL: vendor.url, ...fields },
  });

/** One agent, whose model's name passes from one connection to the next. */
let agent;
let current;

test.for([
  ["Open AI", "gpt-5.4", {}, "/v1/responses", 0.004],
  ["Anthropic", "claude-sonnet-4-6", {}, "/v1/messages", 0.0045],
  ["Azure Open AI", "GPT-5.4", AZURE, "/openai/deployments/prod/chat/completions?api-version=2024-10-21", 0.004],
])(
  "an agent calls %s with the organization's key, at the catalog's price",
  async ([name, model, fields, path, cost]) => {
    if (current) await world.hangar.delete(`${PATH}/${current.connectionId}`);
    current = await connect("Team model", name, model, fields);
    if (agent) {
      expect((await agent.ask("hello")).error).toMatch(/changed its provider.*start it again/);
      await agent.act("stop");
      await agent.act("start");
    }
    agent ??= await world.hangar.createAgent({ model: "connection/team-model" });
    const before = (await world.hangar.get("/usage")).cost;
    expect(await agent.ask("hello")).toMatchObject({ status: "succeeded", output: "Hello yourself." });
    expect(vendor.getRequests().at(-1)).toMatchObject({ path, response: { status: 200 } });
    expect((await world.hangar.get("/usage")).cost - before).toBeCloseTo(cost, 8);
  },
);

test("a change counts from the next call", async () => {
  const change = (body) => world.hangar.request("PATCH", `${PATH}/${current.connectionId}`, body);
  await change({ fields: { API_KEY: "sk-wrong" } });
  expect((await agent.ask("hello")).error).toMatch(/401.*check the key of the connection "Team model"/);
  await change({ status: "INACTIVE" });
  expect((await agent.ask("hello")).error).toMatch(/connection\/team-model is no longer set up/);

  await world.hangar.delete(`${PATH}/${current.connectionId}`);
  current = await connect("Team model", "API", undefined, { MODEL_NAME: "qwen", BASE_URL: `${vendor.url}/v1/` });
  expect((await agent.ask("hello")).output).toBe("Hello yourself.");
  expect(vendor.getRequests().at(-1)).toMatchObject({ path: "/v1/chat/completions", body: { model: "qwen" } });

  let reached = false;
  const unopened = closedAfter(await listen((_, response) => response.end(String((reached = true))), "127.0.0.2"));
  expect((await change({ fields: { BASE_URL: unopened.url } })).body.error.message).toMatch(/API_KEY again/);
  await change({ fields: { BASE_URL: unopened.url, API_KEY: KEY } });
  expect((await agent.ask("hello")).error).toMatch(/127.0.0.2 is not a public address/);
  expect(reached).toBe(false);
});

test("a connection is its organization's alone, and its key is never shown or stored in the clear", async () => {
  const { hangar } = world;
  const { connectionId, fields } = await connect("Private", "anthropic", "claude-of-tomorrow");
  expect(fields.API_KEY).toBe("************9e2d");
  expect((await hangar.patch(`${PATH}/${connectionId}`, { fields })).fields).toEqual(fields);
  expect((await hangar.server.services.models.choose(1, "connection/private")).endpoint.secrets[0]).toBe(KEY);
  const listed = await hangar.get(`${PATH}?provider=Anthropic&status=ACTIVE`);
  expect(listed).toMatchObject({ total: 1, connections: [{ connectionId, provider: "Anthropic" }] });
  expect(await hangar.get(`${PATH}?limit=1`)).toMatchObject({ total: 2, connections: [{}] });
  const stored = hangar.query("select cast(fields as text) from modelConnections");
  expect(JSON.stringify([listed, stored, hangar.logs, await hangar.get("/audit")])).not.toContain(KEY);

  await hangar.post("/api/dsl/import", {
    agent: { name: "Bot", options: [{ systemPrompt: "Help.", model: "claude-of-tomorrow" }] },
  });
  expect(JSON.stringify(await hangar.get("/api/agent/apps/Bot"))).toContain("connection/private");
  const other = await hangar.addOrganization();
  expect((await other.request("POST", "/agents", { name: "x", model: "connection/private" })).status).toBe(400);
});

test.for([
  [{ provider: "Azure Open AI" }, 400, "needs fields.your_resource_name or fields.BASE_URL"],
  [{ provider: "API", model: undefined }, 400, "API needs fields.BASE_URL, fields.MODEL_NAME"],
  [{ provider: "Cohere" }, 400, "Anthropic"],
  [{ fields: { API_KEY: "two\nlines" } }, 400, "fields.API_KEY"],
  [{ fields: { ...AZURE, your_resource_name: "example.com/" } }, 400, "before .openai.azure.com"],
  [{ connectionName: "?!" }, 400, "a letter or a digit"],
  [{ connectionName: "TEAM  model" }, 409, "already offered as connection/team-model"],
])("%j is refused", async ([changes, status, words]) => {
  const body = { provider: "Open AI", connectionName: "New", model: "m", fields: { API_KEY: KEY }, ...changes };
  expect(await world.hangar.request("POST", PATH, body)).toMatchObject({
    status,
    body: { error: { message: expect.stringContaining(words) } },
  });
});

inBrowser("the model page", (open) => {
  test("adds a connection, makes it the default and removes it", async () => {
    const page = await openConsole(await open(), world.hangar, "providers", { role: "admin" });
    await press(page, "Add connection");
    await page.getByLabel("Provider", { exact: true }).selectOption("Azure OpenAI");
    await fill(page, { Name: "Europe", Model: "gpt-4o", Resource: "acme", Deployment: "prod", "API key": KEY });
    await press(page, "Add");
    const rowIn = (name) => page.getByRole("table", { name }).getByRole("row", { name: /Europe/ });
    await press(rowIn("Models"), "Make default");
    await sees(rowIn("Models"), /^Default$/);
    expect((await world.hangar.get("/models")).default).toBe("connection/europe");
    expect(await seriousViolations(page)).toEqual([]);

    await press(rowIn("Connections"), "Remove");
    await press(page, "Remove");
    await rowIn("Models").waitFor({ state: "detached" });
    expect((await world.hangar.get("/models")).default).toBe("custom/scripted");
    expect(page.problems).toEqual([]);
  });
});
