import * as client from "openid-client";
import { badGateway, conflict, HangarError, messageOf } from "../../platform/errors.ts";
import { fetchThrough, rootOf } from "../../platform/oauth/fetch.ts";
import type { Outbound } from "../../platform/outbound.ts";
import { type ConnectionBy, isSecureUrl } from "./connections.ts";
import { CLOCK_TOLERANCE_MS, type Exchange, type Identity } from "./protocol.ts";
import { quoted, refusal } from "./refusals.ts";
import { secretContext } from "./store.ts";

type Oidc = Exchange<ConnectionBy<"oidc">>;

const securelyThrough =
  (outbound: Outbound): client.CustomFetch =>
  async (url, request) => {
    if (!isSecureUrl(url)) throw badGateway("insecure_provider", "The provider names an address without HTTPS.");
    return fetchThrough(outbound)(url, request);
  };

export async function discover(outbound: Outbound, issuer: string, clientId: string, secret = "") {
  const authenticate: client.ClientAuth = (server, ...request) => {
    // Providers disagree on how a Basic header is encoded, and not on a form.
    const takesForm = server.token_endpoint_auth_methods_supported?.includes("client_secret_post");
    return (takesForm ? client.ClientSecretPost : client.ClientSecretBasic)(secret)(server, ...request);
  };
  const options = {
    [client.customFetch]: securelyThrough(outbound),
    // securelyThrough has the rule on HTTPS. The second makes the library check an ID token's signature.
    execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks],
  };
  const metadata = { [client.clockTolerance]: CLOCK_TOLERANCE_MS / 1000 };
  const found = await client.discovery(new URL(issuer), clientId, metadata, authenticate, options).catch((error) => {
    const cause = rootOf(error);
    if (cause instanceof HangarError) throw cause;
    throw badGateway("discovery_failed", `${issuer} is not an OpenID Connect issuer: ${quoted(messageOf(cause))}.`);
  });
  // For this issuer the library would take a token from any tenant, whose admin can give anyone any address.
  if (found.serverMetadata().issuer.includes("{tenantid}")) {
    throw badGateway("discovery_failed", `${issuer} is the issuer of all Microsoft tenants. Use your own tenant's.`);
  }
  if (isSecureUrl(found.serverMetadata().authorization_endpoint ?? "")) return found;
  throw badGateway("discovery_failed", `${issuer} names no https:// authorization endpoint.`);
}

async function clientOf({ platform: { settings, vault, outbound }, sso, connection, addresses }: Oidc, ticket: string) {
  const key = await vault.organizationKey(sso.organizationId);
  // Made from the ticket, so there is nothing to store.
  const secrets = { nonce: key.sign(`nonce ${ticket}`), verifier: key.sign(`verifier ${ticket}`) };
  if (connection.provider === "other") {
    const secret = key.open(secretContext(connection), sso.clientSecret as Buffer);
    const config = await discover(outbound, connection.issuer, connection.clientId, secret);
    return { ...secrets, config, redirect: addresses.oidcRedirect };
  }
  const { HANGAR_GOOGLE_ISSUER: issuer, GOOGLE_CLIENT_ID: id, GOOGLE_CLIENT_SECRET: secret } = settings;
  if (!id || !secret) throw conflict("no_google", "The server lacks GOOGLE_CLIENT_ID and GOOGLE_CLIENT_SECRET.");
  return { ...secrets, config: await discover(outbound, issuer, id, secret), redirect: addresses.googleRedirect };
}

export async function signInUrl(exchange: Oidc, ticket: string): Promise<string> {
  const { config, redirect, nonce, verifier } = await clientOf(exchange, ticket);
  return client.buildAuthorizationUrl(config, {
    redirect_uri: redirect,
    scope: "openid email profile",
    state: ticket,
    nonce,
    code_challenge: await client.calculatePKCECodeChallenge(verifier),
    code_challenge_method: "S256",
    ...(exchange.connection.provider === "google" && { prompt: "select_account" }),
  }).href;
}

function explain(error: unknown): HangarError {
  const cause = rootOf(error);
  if (cause instanceof HangarError) return cause;
  if (cause instanceof client.ResponseBodyError || cause instanceof client.AuthorizationResponseError) {
    const words = `${cause.error} ${cause.error_description ?? ""}`.trim();
    return refusal("provider_refused", `The provider refused the sign-in: ${quoted(words)}.`);
  }
  if (cause instanceof client.WWWAuthenticateChallengeError) {
    return refusal("provider_refused", "The provider refused the client ID or secret.");
  }
  const words = messageOf(cause);
  if (/"(exp|nbf|iat)"/.test(words)) {
    const now = new Date().toISOString();
    return refusal("clock_skew", `The ID token does not hold at ${now}, by this server's clock. One clock is wrong.`);
  }
  if (/"(aud|azp)"/.test(words)) return refusal("wrong_audience", "The ID token's audience is not the client ID.");
  if (/"iss"/.test(words)) return refusal("wrong_issuer", "The reply's issuer is not the one in the settings.");
  if (/"nonce"/.test(words)) return refusal("replayed", "The ID token was made for another sign-in.");
  const code = /signature|"alg"|verification key/.test(words) ? "bad_signature" : "malformed";
  return refusal(code, `The provider's reply was refused: ${quoted(words)}.`);
}

async function claimsOf(exchange: Oidc, reply: URLSearchParams) {
  const ticket = reply.get("state") ?? "";
  const { config, redirect, nonce, verifier } = await clientOf(exchange, ticket);
  const checks = { expectedState: ticket, expectedNonce: nonce, pkceCodeVerifier: verifier };
  const tokens = await client.authorizationCodeGrant(config, new URL(`${redirect}?${reply}`), checks);
  const claims = tokens.claims() as client.IDToken;
  if (claims.email || !config.serverMetadata().userinfo_endpoint) return claims;
  return client.fetchUserInfo(config, tokens.access_token, claims.sub);
}

export async function identify(exchange: Oidc, reply: URLSearchParams): Promise<Identity> {
  const claims = await claimsOf(exchange, reply).catch((error) => Promise.reject(explain(error)));
  const [email, name] = [claims.email, claims.name].map((claim) => (typeof claim === "string" ? claim : undefined));
  // Anyone can make a Google account under any address. A company's own provider often leaves the claim out.
  const verified = claims.email_verified ?? exchange.connection.provider !== "google";
  if (String(verified) !== "true") throw refusal("no_email", `The provider has not verified ${quoted(email)}.`);
  return { email, name };
}
