import { afterAll, beforeAll, expect, test } from "vitest";
import { tryModel } from "../../src/gateway/models/trial.ts";
import { startHangar } from "../support/hangar.ts";
import { appOf, importApp, toolOf } from "../support/imports.ts";
import { AWS, KEY } from "./stand-ins/credentials.ts";
import { startProviders } from "./stand-ins/providers.ts";

const PATH = "/api/public/connections";
let providers, hangar;

beforeAll(async () => {
  providers = await startProviders();
  hangar = await startHangar({ HANGAR_ALLOW_PRIVATE_HOSTS: "127.0.0.1" });
});
afterAll(async () => {
  await hangar?.close();
  providers?.close();
});

const vertex = (email?) => ({
  SERVICE_ACCOUNT: providers.google.keyFile(providers.url, email),
  PROJECT: "shop-1234",
  LOCATION: "europe-west1",
});
const signed = () => ({
  REGION: AWS.region,
  ACCESS_KEY_ID: AWS.id,
  SECRET_ACCESS_KEY: AWS.secret,
  SESSION_TOKEN: AWS.session,
});
const keyed = () => ({ API_KEY: KEY });
const connect = (connectionName, provider, model, fields, more = {}) =>
  hangar.post(PATH, { provider, connectionName, model, fields: { BASE_URL: providers.url, ...fields }, ...more });

async function trial({ gatewayModel }) {
  const { models } = hangar.server.services;
  providers.play({ calls: [["confirm", { word: "ready" }]] });
  return tryModel(await models.findFor(1, gatewayModel), models);
}

test.for([
  ["Gemini", "gemini-3.5-flash", keyed, "gemini-3.5-flash"],
  ["OpenRouter", "anthropic/claude-sonnet-4.6", keyed, "anthropic/claude-sonnet-4.6"],
  ["Azure OpenAI", "gpt-5.4", () => ({ ...keyed(), deployment_id: "prod" }), "prod"],
  ["Amazon Bedrock", "eu.anthropic.claude-sonnet-4-6", signed, "eu.anthropic.claude-sonnet-4-6"],
  ["bedrock", "eu.amazon.nova-pro-v1:0", () => ({ ...keyed(), REGION: AWS.region }), "eu.amazon.nova-pro-v1:0"],
  ["Google Vertex AI", "gemini-3.5-flash", vertex, "gemini-3.5-flash"],
  ["vertex", "claude-haiku-4-5@20251001", vertex, "claude-haiku-4-5@20251001"],
])(
  "an organization connects %s, for %s: priced, and with its secrets never shown",
  async ([provider, model, fields, remoteName]) => {
    const connection = await connect(`${provider} ${model}`, provider, model, fields());
    expect(await trial(connection)).toMatchObject({ calledTool: true });
    expect(providers.requests).toMatchObject([{ model: remoteName }]);
    expect(providers.faults).toEqual([]);

    const offered = await hangar.get("/models");
    const priced = await hangar.server.services.models.findFor(1, connection.gatewayModel);
    expect(priced.price.output).toBeGreaterThan(0);
    const shown = JSON.stringify([
      connection,
      offered,
      await hangar.get(`${PATH}/${connection.connectionId}`),
      hangar.logs,
    ]);
    for (const secret of [KEY, AWS.secret, AWS.session, "PRIVATE KEY"]) expect(shown).not.toContain(secret);

    // What was read can be sent back, but no secret follows a connection to another address.
    const path = `${PATH}/${connection.connectionId}`;
    await hangar.patch(path, { fields: connection.fields });
    expect(await trial(connection)).toMatchObject({ calledTool: true });
    const moved = await hangar.request("PATCH", path, { fields: { BASE_URL: "https://elsewhere.example" } });
    expect(moved.body.error.message).toMatch(/A stored key is not sent to a new address/);
  },
);

test.for([
  [
    "Amazon Bedrock",
    { REGION: "eu-west-1", ACCESS_KEY_ID: AWS.id },
    /needs fields.API_KEY or fields.SECRET_ACCESS_KEY/,
  ],
  ["Amazon Bedrock", { REGION: "s3-us-west-2", API_KEY: KEY }, /REGION/],
  [
    "Google Vertex AI",
    { PROJECT: "shop-1234", SERVICE_ACCOUNT: '{"type":"external_account"}' },
    /service account's JSON key/,
  ],
  ["API", { BASE_URL: "https://example.com", context: 4096, output: 4096 }, /output must be less than context/],
])("%s with %j is refused", async ([provider, fields, cause]) => {
  const { status, body } = await hangar.request("POST", PATH, { provider, connectionName: "Bad", model: "m", fields });
  expect([status, body.error.message]).toEqual([400, expect.stringMatching(cause)]);
});

test("a service account that Google refuses is named, and not tried again", async () => {
  const connection = await connect(
    "Gone",
    "vertex",
    "gemini-3.5-flash",
    vertex("gone@shop-1234.iam.gserviceaccount.com"),
  );
  expect((await trial(connection)).refusal).toMatchObject({
    kind: "denied",
    fault: expect.stringMatching(/no token for gone@.*invalid_grant.*Check the key of the connection "Gone"/),
  });
});

test("a connection has limits of its own, which can be changed and taken away", async () => {
  const fields = { ...keyed(), BASE_URL: `${providers.url}/own/v1` };
  const connection = await connect("Own", "API", "coder", fields, { context: 50_000, output: 2000, images: false });
  const limits = async () => (await hangar.get("/models")).models.find(({ id }) => id === "connection/own");
  expect([connection, await limits()]).toMatchObject(Array(2).fill({ context: 50_000, output: 2000, images: false }));
  await hangar.patch(`${PATH}/${connection.connectionId}`, { output: null, images: true });
  expect(await limits()).toMatchObject({ context: 50_000, output: 8192, images: true });
});

test.for([
  ["Anthropic", "claude-sonnet-4-6", keyed],
  ["Gemini", "gemini-3.5-flash", keyed],
  ["Bedrock", "eu.anthropic.claude-sonnet-4-6", signed],
])("an app on %s calls a function whose field is named Order ID", async ([provider, model, fields]) => {
  const { gatewayModel } = await connect(`For orders ${provider}`, provider, model, fields());
  const name = `Orders ${provider}`;
  const id = await importApp(hangar, {
    tools: [toolOf(name, { name: "echo", inputFields: { "Order ID": { type: "string", required: true } } })],
    agent: appOf(name, { model: gatewayModel, tools: [{ ref: name }], settings: { llmThinkingMode: "quick" } }),
  });
  providers.play({ calls: [["hangar_echo", { Order_ID: "A-17" }]] }, { text: "Found." });
  expect(await hangar.agent(id).ask("Where is A-17?")).toMatchObject({ status: "succeeded", output: "Found." });
  expect(providers.faults).toEqual([]);
  const { calls, results, texts, body } = providers.requests[1];
  expect([calls[0].input, results]).toEqual([{ Order_ID: "A-17" }, ['{"Order ID":"A-17"}']]);
  expect(texts[0]).toContain(`You are ${name}.`);
  expect(JSON.stringify(body)).toMatch(/"(effort|thinkingLevel)":"low"/);
});
