import { afterAll, beforeAll, expect, test } from "vitest";
import { authorizationUrl, redeemCode, refreshGrant } from "../../src/platform/oauth/code-flow.ts";
import { createOutbound } from "../../src/platform/outbound.ts";
import { closedAfter } from "../support/suites.ts";
import { startService } from "../tools/support.ts";

let provider: Awaited<ReturnType<typeof startService>>;
beforeAll(async () => {
  provider = await startService();
});
afterAll(() => provider.close());

const outbound = (allowPrivate = ["127.0.0.1"]) =>
  closedAfter(createOutbound({ addresses: { allowPrivate, ownPort: () => 0 } }));
const clientOf = (url, changes = {}) =>
  ({ authorizationUrl: url, tokenUrl: url, clientId: "my-app_1.0", clientAuth: "basic", ...changes }) as const;
const trip = { redirectUri: "https://hangar.example/back" };
const answering = (status, body, headers = {}) =>
  provider.route(({ response }) => void response.writeHead(status, headers).end(JSON.stringify(body)));

test("the authorization URL has each parameter once, and nothing replaces ours", async () => {
  const client = clientOf("https://id.example/auth?tenant=7&response_type=token&scope=old");
  // The example of RFC 7636, appendix B.
  const verifier = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
  const url = await authorizationUrl(client, { ...trip, verifier, state: "ours" }, { scope: "a b", state: "theirs" });
  expect([...new URL(url).searchParams]).toEqual([
    ["tenant", "7"],
    ["client_id", "my-app_1.0"],
    ["response_type", "code"],
    ["redirect_uri", trip.redirectUri],
    ["state", "ours"],
    ["code_challenge", "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"],
    ["code_challenge_method", "S256"],
    ["scope", "a b"],
  ]);
});

test.for([
  ["a header", { clientSecret: "s-1" }, `Basic ${btoa("my-app_1.0:s-1")}`, {}],
  [
    "the form",
    { clientSecret: "s-1", clientAuth: "post" },
    undefined,
    { client_id: "my-app_1.0", client_secret: "s-1" },
  ],
  ["no secret", {}, undefined, { client_id: "my-app_1.0" }],
] as const)("a client proves itself with %s", async ([, changes, authorization, fields]) => {
  const { url, requests } = answering(200, { access_token: "a" });
  await redeemCode(outbound(), clientOf(url, changes), { ...trip, verifier: "v" }, "c");
  expect(requests[0].headers.authorization).toBe(authorization);
  expect(Object.fromEntries(new URLSearchParams(requests[0].body))).toEqual({
    grant_type: "authorization_code",
    code: "c",
    code_verifier: "v",
    redirect_uri: trip.redirectUri,
    ...fields,
  });
});

test.for([
  [200, { token_type: "bot", scope: ["a"], id_token: "not checked" }, {}],
  [201, { expires_in: "60", refresh_token: "r" }, { expiresInSeconds: 60, refreshToken: "r" }],
  [200, { expires_in: null, refresh_token: null }, { expiresInSeconds: undefined, refreshToken: undefined }],
] as const)("a reply that strays from the standard is a grant: %i %j", async ([status, fields, expected]) => {
  const { url } = answering(status, { access_token: "a", ...fields });
  expect(await refreshGrant(outbound(), clientOf(url), "r")).toMatchObject({
    grant: { accessToken: "a", ...expected },
  });
});

test.for([
  [200, { error: "bad_verification_code" }, "bad_verification_code"],
  [401, { error: "invalid_client" }, "invalid_client"],
  [400, { error: "<b>a secret: 1</b>" }, "status 400"],
  [503, undefined, "status 503"],
  [200, [], "status 200"],
  [301, { access_token: "a" }, "status 301"],
] as const)("%i %j is the refusal %s", async ([status, body, refusal]) => {
  const elsewhere = answering(200, { access_token: "a" });
  const { url } = answering(status, body, { "www-authenticate": "Basic", location: elsewhere.url });
  expect(await redeemCode(outbound(), clientOf(url), trip, "c")).toEqual({ refusal });
});

test("the token endpoint keeps to the address rules", async () => {
  const { url, requests } = answering(200, { access_token: "a" });
  await expect(redeemCode(outbound([]), clientOf(url), trip, "c")).rejects.toMatchObject({ code: "address_refused" });
  expect(requests).toEqual([]);
});
