import { randomUUID } from "node:crypto";
import { z } from "zod";
import { retryAfterMs } from "../../../../platform/backoff.ts";
import type { Channel, PlatformReply, PlatformRequest } from "../../adapter.ts";
import { field } from "../../fields.ts";
import { kindOfStatus, PlatformError } from "../../platform-error.ts";

export const credentials = z.object({
  clientId: field.text("The OAuth client's id"),
  clientSecret: field.secret("The OAuth client's secret"),
  refreshToken: field.secret("A refresh token of the account, for that client"),
});

export const setupSteps = (api: string, scopes: string) => [
  `In the Google Cloud console, enable the ${api} API and create an OAuth client.`,
  "Make its consent screen internal, or publish it: while it is in testing, a refresh token lasts only seven days.",
  `Authorize the account with offline access and ${scopes}, and save the refresh token here.`,
];

type Account = Pick<Channel<z.infer<typeof credentials>>, "config" | "http" | "settings" | "cached">;
type GoogleRequest = PlatformRequest & { query?: Record<string, string | undefined> };

const granted = z.object({ access_token: z.string(), expires_in: z.number() });
const denied = z.object({ error: z.string() });
const refusal = z.object({
  error: z.object({ message: z.string(), errors: z.array(z.object({ reason: z.string() })).default([]) }),
});

const accessToken = ({ config, http, settings, cached }: Account) =>
  cached("access token", async () => {
    const { clientId: client_id, clientSecret: client_secret, refreshToken: refresh_token } = config;
    const form = { grant_type: "refresh_token", client_id, client_secret, refresh_token };
    const reply = await http(settings.HANGAR_GOOGLE_TOKEN_URL, { form, anyStatus: true });
    if (kindOfStatus(reply.status) === "busy") throw failureOf(reply);
    if (!reply.ok) {
      const { error } = reply.json(denied);
      throw new PlatformError(
        "revoked",
        `Google refused the client or its refresh token (${error}). Authorize it again.`,
      );
    }
    const { access_token, expires_in } = reply.json(granted);
    return { value: access_token, ttlMs: expires_in * 900 };
  });

function failureOf(reply: PlatformReply): PlatformError {
  const wait = retryAfterMs(reply.headers.get("retry-after"));
  const kind = kindOfStatus(reply.status);
  if (kind === "busy") return new PlatformError(kind, `Google answered ${reply.status}.`, wait);
  const { message, errors } = reply.json(refusal).error;
  // Google reports most of its rate limits as 403.
  const limited = errors.some(({ reason }) => /(rate|daily)LimitExceeded$/i.test(reason));
  return new PlatformError(limited ? "busy" : kind, `Google answered ${reply.status}: ${message}`, wait);
}

async function request(account: Account, path: string, { query = {}, ...rest }: GoogleRequest) {
  const url = new URL(account.settings.HANGAR_GOOGLE_URL + path);
  for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, value);
  return account.http(url, { ...rest, bearer: await accessToken(account), anyStatus: true });
}

export async function callGoogle(account: Account, path: string, options: GoogleRequest = {}): Promise<PlatformReply> {
  const reply = await request(account, path, options);
  if (!reply.ok) throw failureOf(reply);
  return reply;
}

/** Undefined for what does not exist, or no longer does. */
export async function findAtGoogle(account: Account, path: string, options: GoogleRequest = {}) {
  const reply = await request(account, path, options);
  if (!reply.ok && reply.status !== 404) throw failureOf(reply);
  return reply.ok ? reply : undefined;
}

/** `path` may have a query. */
export function uploadToGoogle(account: Account, path: string, fields: object, type: string, content: Buffer) {
  const boundary = randomUUID();
  const head = (partType: string) => `--${boundary}\r\nContent-Type: ${partType}\r\n\r\n`;
  const opening = `${head("application/json; charset=UTF-8")}${JSON.stringify(fields)}\r\n${head(type)}`;
  return callGoogle(account, `/upload${path}`, {
    method: "POST",
    query: { uploadType: "multipart" },
    headers: { "content-type": `multipart/related; boundary=${boundary}` },
    body: Buffer.concat([Buffer.from(opening), content, Buffer.from(`\r\n--${boundary}--\r\n`)]),
    timeoutMs: 120_000,
  });
}
