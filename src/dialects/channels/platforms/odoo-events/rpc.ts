import { z } from "zod";
import { retryAfterMs } from "../../../../platform/backoff.ts";
import type { PlatformReply } from "../../adapter.ts";
import { kindOfStatus, PlatformError } from "../../platform-error.ts";
import type { OdooChannel } from "./config.ts";

export type Odoo = Awaited<ReturnType<typeof signIn>>;

const SESSION_MS = 600_000;
/** Archived records count as existing, and a file is read as its size. */
const CONTEXT = { active_test: false, bin_size: true };

const fault = z.object({
  message: z.string(),
  data: z.object({ name: z.string(), message: z.string() }).partial().optional(),
});
const envelope = z.object({ result: z.unknown().optional(), error: fault.optional() });

/** Odoo reports every fault with status 200, under the name of a Python exception. */
function resultOf(reply: PlatformReply): unknown {
  if (!reply.ok) {
    const wait = retryAfterMs(reply.headers.get("retry-after"));
    throw new PlatformError(kindOfStatus(reply.status), `${reply.url.host} answered ${reply.status}.`, wait);
  }
  const { result, error } = reply.json(envelope);
  if (!error) return result;
  const { name = "", message = error.message } = error.data ?? {};
  const passing =
    /SessionExpired|SerializationFailure|LockNotAvailable|Deadlock|Concurrency|OperationalError|PoolError/;
  const kind = /AccessDenied/.test(name) ? "revoked" : passing.test(name) ? "busy" : "rejected";
  throw new PlatformError(kind, `Odoo refused: ${message.slice(0, 300)}`);
}

async function signIn({ config, http }: OdooChannel) {
  const { odooUrl, database: db, username: login, password } = config;
  const post = (path: string, params: object, headers = {}) =>
    http(odooUrl + path, { json: { jsonrpc: "2.0", method: "call", id: 1, params }, headers, anyStatus: true });

  // Only /jsonrpc takes an API key. Where it is closed, the web client's routes still take a password.
  const external = await post("/jsonrpc", {
    service: "common",
    method: "authenticate",
    args: [db, login, password, {}],
  });
  const session =
    [403, 404].includes(external.status) && (await post("/web/session/authenticate", { db, login, password }));
  const uid: unknown = session ? Object(resultOf(session)).uid : resultOf(external);
  if (typeof uid !== "number") {
    throw new PlatformError("revoked", "Odoo refused the login. A user with two-factor sign-in needs an API key.");
  }
  const cookie = (session || external).headers
    .getSetCookie()
    .map((line) => line.split(";")[0])
    .join("; ");

  async function call<Result>(shape: z.ZodType<Result>, model: string, method: string, args: unknown[], options = {}) {
    const kwargs = { ...options, context: CONTEXT };
    const reply = session
      ? await post("/web/dataset/call_kw", { model, method, args, kwargs }, { cookie })
      : await post("/jsonrpc", {
          service: "object",
          method: "execute_kw",
          args: [db, uid, password, model, method, args, kwargs],
        });
    const result = shape.safeParse(resultOf(reply));
    if (!result.success)
      throw new PlatformError("rejected", `Odoo's answer to ${method} on ${model} has an unknown form.`);
    return result.data;
  }
  return { uid, call };
}

export const odooOf = (channel: OdooChannel) =>
  channel.cached("session", async () => ({ value: await signIn(channel), ttlMs: SESSION_MS }));

const described = z.record(z.string(), z.object({ type: z.string(), store: z.boolean().optional() }));

export const fieldsOfModel = (channel: OdooChannel, model: string) =>
  channel.cached(`fields of ${model}`, async () => {
    const { call } = await odooOf(channel);
    return {
      value: await call(described, model, "fields_get", [], { attributes: ["type", "store"] }),
      ttlMs: SESSION_MS,
    };
  });

/** Odoo's times are in UTC, to the second. */
export const shifted = (time: string, seconds: number) =>
  new Date(Date.parse(`${time.slice(0, 19).replace(" ", "T")}Z`) + seconds * 1000)
    .toISOString()
    .slice(0, 19)
    .replace("T", " ");
