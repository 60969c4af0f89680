import type { ClientAuth } from "openid-client";
import { HangarError } from "../errors.ts";
import type { Outbound } from "../outbound.ts";
import { fetchThrough, rootOf } from "./fetch.ts";
import { readReply, standardReply, type TokenReply } from "./token-reply.ts";

/** Our registration with one provider. */
export interface OauthClient {
  authorizationUrl: string;
  tokenUrl: string;
  clientId: string;
  clientSecret?: string | undefined;
  /** Where the secret goes: in a header, or in the form. */
  clientAuth: "basic" | "post";
  /** For a provider that puts its token somewhere else in the reply. */
  mendReply?: ((reply: TokenReply) => TokenReply) | undefined;
}

/** One user's trip to the provider and back. With `verifier`, it uses PKCE. */
export interface Trip {
  redirectUri: string;
  verifier?: string;
}

export interface Grant {
  accessToken: string;
  refreshToken: string | undefined;
  expiresInSeconds: number | undefined;
  /** With the provider's own fields. */
  reply: TokenReply;
}

/** `refusal` is the provider's error code, such as `invalid_grant`, or else its status. */
export type Exchanged = { grant: Grant; refusal?: never } | { grant?: never; refusal: string };

const library = () => import("openid-client");

/** The library would escape `-`, `_` and `.` too, which the many providers that do not decode would refuse. */
const basic =
  (secret: string): ClientAuth =>
  (_server, { client_id }, _body, headers) =>
    headers.set("authorization", `Basic ${btoa([client_id, secret].map(encodeURIComponent).join(":"))}`);

async function configure({ authorizationUrl, tokenUrl, clientId, clientSecret, clientAuth }: OauthClient) {
  const { Configuration, ClientSecretPost, None, allowInsecureRequests } = await library();
  const withSecret = clientAuth === "basic" ? basic : ClientSecretPost;
  const server = { issuer: tokenUrl, authorization_endpoint: authorizationUrl, token_endpoint: tokenUrl };
  const config = new Configuration(server, clientId, {}, clientSecret ? withSecret(clientSecret) : None());
  // A provider on a private network may have no TLS. The outbound client decides what can be reached.
  allowInsecureRequests(config);
  return config;
}

/** Where to send the user. The caller keeps `state`, and looks it up when they come back. */
export async function authorizationUrl(
  client: OauthClient,
  { redirectUri, verifier, state }: Trip & { state: string },
  further: Record<string, string> = {},
): Promise<string> {
  const { buildAuthorizationUrl, calculatePKCECodeChallenge } = await library();
  const own = { client_id: client.clientId, response_type: "code", redirect_uri: redirectUri, state };
  const query = new URLSearchParams(own);
  if (verifier) {
    query.set("code_challenge", await calculatePKCECodeChallenge(verifier));
    query.set("code_challenge_method", "S256");
  }
  for (const [name, value] of Object.entries(further)) if (!query.has(name)) query.set(name, value);

  // The library adds to the endpoint's own query, and a provider refuses a parameter that comes twice.
  const endpoint = new URL(client.authorizationUrl);
  for (const name of query.keys()) endpoint.searchParams.delete(name);
  return buildAuthorizationUrl(await configure({ ...client, authorizationUrl: endpoint.href }), query).href;
}

export function redeemCode(outbound: Outbound, client: OauthClient, { redirectUri, verifier }: Trip, code: string) {
  const parameters = { code, redirect_uri: redirectUri, ...(verifier && { code_verifier: verifier }) };
  return exchange(outbound, client, "authorization_code", parameters);
}

export function refreshGrant(outbound: Outbound, client: OauthClient, refreshToken: string) {
  return exchange(outbound, client, "refresh_token", { refresh_token: refreshToken });
}

/** A provider that cannot be reached is a `HangarError`. */
async function exchange(
  outbound: Outbound,
  client: OauthClient,
  grantType: string,
  parameters: Record<string, string>,
): Promise<Exchanged> {
  const openid = await library();
  const config = await configure(client);
  config[openid.customFetch] = async (url, request) => {
    const response = await fetchThrough(outbound)(url, request);
    const reply = await readReply(response);
    return standardReply(response.status, client.mendReply?.(reply) ?? reply);
  };
  try {
    const reply = await openid.genericGrantRequest(config, grantType, parameters);
    const { access_token: accessToken, refresh_token: refreshToken, expires_in: expiresInSeconds } = reply;
    return { grant: { accessToken, refreshToken, expiresInSeconds, reply } };
  } catch (error) {
    if (error instanceof openid.ResponseBodyError) return { refusal: error.error };
    throw rootOf(error) instanceof HangarError ? rootOf(error) : error;
  }
}
