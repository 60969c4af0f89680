import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { listen, temporaryFolder } from "../../support/machine.ts";
import { chatWire } from "./chat.ts";
import { converseWire } from "./converse.ts";
import { AWS, createGoogle, hasAwsSignature, KEY } from "./credentials.ts";
import { geminiWire } from "./gemini.ts";
import { messagesWire } from "./messages.ts";
import { responsesWire } from "./responses.ts";
import { Invalid } from "./wire.ts";

export const OPENROUTER_COST = 0.0042;
const VERTEX = "/v1/projects/shop-1234/locations/europe-west1/publishers";

/** Every provider on one loopback server, each at its vendor's path and behind its vendor's credentials. */
export async function startProviders() {
  const google = createGoogle();
  const bearer = ({ headers }) => headers.authorization === `Bearer ${KEY}`;
  const byGoogle = ({ headers }) => google.tokens.some((token) => headers.authorization === `Bearer ${token}`);
  const routes = [
    [/^\/own\/v1\/chat\/completions$/, chatWire(), bearer],
    [/^\/api\/v1\/chat\/completions$/, chatWire("usage reasoning", OPENROUTER_COST), bearer],
    [/^\/v1\/responses$/, responsesWire, bearer],
    [/^\/openai\/v1\/responses$/, responsesWire, ({ headers }) => headers["api-key"] === KEY],
    [
      /^\/v1\/messages$/,
      messagesWire("model", "eager_input_streaming"),
      ({ headers }) => headers["x-api-key"] === KEY && headers["anthropic-version"] === "2023-06-01",
    ],
    [
      /^\/v1beta\/models\/([\w.-]+):streamGenerateContent\?alt=sse$/,
      geminiWire("id name args"),
      ({ headers }) => headers["x-goog-api-key"] === KEY,
    ],
    [RegExp(`^${VERTEX}/google/models/([\\w.-]+):streamGenerateContent\\?alt=sse$`), geminiWire("name args"), byGoogle],
    [
      RegExp(`^${VERTEX}/anthropic/models/([\\w.@-]+):streamRawPredict$`),
      messagesWire("anthropic_version"),
      (request, body) => byGoogle(request) && JSON.parse(body).anthropic_version === "vertex-2023-10-16",
    ],
    [
      /^\/model\/([\w.%-]+)\/converse-stream$/,
      converseWire,
      (request, body) => bearer(request) || hasAwsSignature(request, body),
    ],
  ];

  const providers = {
    google,
    /** What each call said, with the API's own `body` and `headers`. */
    requests: [],
    /** Those that broke a rule of their API. */
    faults: [],
    /** What `GET /own/v1/models` lists. */
    listed: [],
    /** Gives the answer to a call: a reply, `{error, with}` for one of the vendor's, or a function that writes its own. */
    answer: undefined,

    /** Answers the next calls with these, one each, and forgets the calls before. */
    play(...steps) {
      providers.requests.length = 0;
      providers.answer = () => steps.shift() ?? { error: "invalid", with: ["The test has no more steps."] };
    },
  };

  function send(response, [status, body, headers = {}], contentType = "text/event-stream") {
    const isJson = typeof body !== "string" && !Buffer.isBuffer(body);
    response.writeHead(status, { "content-type": isJson ? "application/json" : contentType, ...headers });
    response.end(isJson ? JSON.stringify(body) : body);
  }

  const server = await listen(async (request, response) => {
    const body = await text(request);
    if (request.url === "/token") return send(response, await google.exchange(body));
    if (request.url === "/own/v1/models") return send(response, [200, { object: "list", data: providers.listed }]);
    const [path, wire, admits] = routes.find(([path]) => path.test(request.url)) ?? [];
    if (!path) return send(response, [404, { error: { message: `Nothing at ${request.url}` } }]);
    if (!admits(request, body)) return send(response, wire.errors.key());
    try {
      const named = path.exec(request.url)[1];
      const asked = { ...wire.read(JSON.parse(body)), ...(named && { model: decodeURIComponent(named) }) };
      providers.requests.push(
        Object.assign(asked, { body: JSON.parse(body), headers: request.headers, tokens: Math.ceil(body.length / 4) }),
      );
      const step = providers.answer(asked);
      if (typeof step === "function") return step(response);
      if (step.error) return send(response, wire.errors[step.error](...(step.with ?? [])), wire.contentType);
      response.writeHead(200, { "content-type": wire.contentType });
      for (const event of wire.events(step)) response.write(event);
      response.end();
    } catch (error) {
      providers.faults.push(error instanceof Invalid ? error.message : error.stack);
      send(response, wire.errors.invalid(error.message));
    }
  });

  const keyFile = join(temporaryFolder(), "key.json");
  writeFileSync(keyFile, google.keyFile(server.url));
  const { url } = server;
  const custom = { HANGAR_MODEL_URL: `${url}/own/v1`, HANGAR_MODEL_KEY: KEY };
  const settings = {
    ...custom,
    ...Object.fromEntries(
      ["ANTHROPIC", "OPENAI", "GEMINI", "OPENROUTER"].flatMap((name) => [
        [`${name}_API_KEY`, KEY],
        [`${name}_BASE_URL`, url],
      ]),
    ),
    AZURE_OPENAI_API_KEY: KEY,
    AZURE_OPENAI_ENDPOINT: url,
    AWS_REGION: AWS.region,
    AWS_ACCESS_KEY_ID: AWS.id,
    AWS_SECRET_ACCESS_KEY: AWS.secret,
    AWS_SESSION_TOKEN: AWS.session,
    AWS_ENDPOINT_URL_BEDROCK_RUNTIME: url,
    GOOGLE_APPLICATION_CREDENTIALS: keyFile,
    GOOGLE_VERTEX_PROJECT: "shop-1234",
    GOOGLE_VERTEX_LOCATION: "europe-west1",
    GOOGLE_VERTEX_BASE_URL: url,
  };
  return Object.assign(providers, { url, custom, settings, close: server.close });
}
