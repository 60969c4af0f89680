import type { Generated } from "kysely";
import { z } from "zod";
import { hostRule } from "../../platform/addresses.ts";
import type { Database } from "../../platform/database.ts";
import { invalid, notFound } from "../../platform/errors.ts";
import { sha256 } from "../../platform/ids.ts";
import { type PageRequest, pageOf, positionOf } from "../../platform/paging.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Vault } from "../../platform/vault.ts";
import type { Actor } from "../access.ts";
import { audit } from "../audit.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    secrets: Place & {
      seq: Generated<number>;
      key: string;
      sealed: Buffer;
      inject: 0 | 1;
      hosts: string | null;
      updatedAt: number;
    };
  }
}

/** Where secrets are kept: in a scope, or with `scopeId: null` at the organization's level. */
export interface Place {
  organizationId: number;
  scopeId: string | null;
}

type Store = Pick<Platform, "db" | "vault">;

const MAX_SECRETS = 500;
const MAX_VALUE_BYTES = 65_536;
/** All of them become one process's environment, which Linux and macOS limit. */
const MAX_TOTAL_BYTES = 524_288;

/** Names that the sandbox sets for itself, or that bash will not let us assign. */
const RESERVED =
  /^(PATH|HOME|SHELL|PWD|TMPDIR|IFS|_|E?UID|PPID|SHELLOPTS|RANDOM|SECONDS|LINENO|GROUPS|BASH(OPTS|PID|_.*)?|NODE_USE_ENV_PROXY|(HTTPS?|NO)_PROXY|(https?|no)_proxy|HANGAR_SANDBOX_.*|OPENCODE_SERVER_.*)$/;

export const secretSchema = z.object({
  key: z
    .string()
    .max(200)
    .regex(/^[A-Za-z_]\w*$/, "expected a variable name: letters, digits and _, not starting with a digit")
    .refine((key) => !RESERVED.test(key), "the agent's sandbox needs this variable itself; choose another name"),
  value: z
    .string()
    .refine((value) => Buffer.byteLength(value) <= MAX_VALUE_BYTES, `expected at most ${MAX_VALUE_BYTES} bytes`)
    .refine((value) => !value.includes("\0") && value.isWellFormed(), "a variable cannot hold NUL or a lone surrogate"),
  inject: z
    .boolean()
    .optional()
    .describe("false keeps it out of every container. A replaced secret keeps its setting."),
  hosts: z
    .array(hostRule)
    .max(100)
    .optional()
    .describe(
      "Agents get a placeholder, which becomes the value in the headers of requests to these hosts. " +
        "A replaced secret keeps its hosts, and an empty list removes them.",
    ),
});

export const hostsOf = ({ hosts }: { hosts: string | null }): string[] => hosts?.split(" ") ?? [];

/** What an agent has in place of a host-bound secret. It says nothing of the value. */
export const placeholderOf = (key: string) => `hangar_placeholder_${sha256(key).slice(0, 24)}`;

/** Each place has its own key, and each value opens only under the place and name that it was stored for. */
export async function cipherFor(vault: Vault, { organizationId, scopeId }: Place) {
  const key = await (scopeId === null ? vault.organizationKey(organizationId) : vault.key(`scope:${scopeId}`));
  return {
    seal: (name: string, value: string) => key.seal(["secret", organizationId, scopeId, name], value),
    open: (name: string, sealed: Buffer) => key.open(["secret", organizationId, scopeId, name], sealed),
  };
}

export const secretsIn = (db: Database, { organizationId, scopeId }: Place) =>
  db.selectFrom("secrets").where("organizationId", "=", organizationId).where("scopeId", "is", scopeId);

type Secret = z.infer<typeof secretSchema>;

export const setSecret = (store: Store, actor: Actor, scopeId: string | null, secret: Secret) =>
  setSecrets(store, actor, scopeId, [secret]);

/** Saves all of them, or none. Their keys must differ. */
export async function setSecrets({ db, vault }: Store, actor: Actor, scopeId: string | null, secrets: Secret[]) {
  const place = { organizationId: actor.organizationId, scopeId };
  const tooMany = () =>
    invalid("too_many_secrets", `One scope holds at most ${MAX_SECRETS} secrets and 512 kB. Delete some first.`);
  if (secrets.length > MAX_SECRETS) throw tooMany();
  const cipher = await cipherFor(vault, place);

  return db.transaction().execute(async (tx) => {
    const held = await secretsIn(tx, place)
      .select(({ fn }) => ["seq", "key", "inject", "hosts", fn<number>("length", ["sealed"]).as("bytes")])
      .execute();
    const sizes = new Map(held.map(({ key, bytes }) => [key, bytes]));
    const saved = { created: [] as string[], replaced: [] as string[] };

    for (const { key, value, inject: wanted, hosts: bound } of secrets) {
      const earlier = held.find((row) => row.key === key);
      const sealed = cipher.seal(key, value);
      const inject = (wanted ?? earlier?.inject ?? true) ? 1 : 0;
      const hosts = (bound?.join(" ") ?? earlier?.hosts) || null;
      if (hosts && /[^\x20-\x7e]/.test(value.trim()))
        throw invalid("invalid_secret", `${key} has hosts, so it goes into headers, and must be one line of ASCII.`);
      await tx
        .replaceInto("secrets")
        .values({ ...place, seq: earlier?.seq, key, sealed, inject, hosts, updatedAt: Date.now() })
        .execute();
      await audit(tx, actor, earlier ? "secret.replaced" : "secret.created", key, { scopeId });
      saved[earlier ? "replaced" : "created"].push(key);
      sizes.set(key, sealed.length);
    }

    const bytes = [...sizes.values()].reduce((sum, size) => sum + size, 0);
    if (sizes.size > MAX_SECRETS || bytes > MAX_TOTAL_BYTES) throw tooMany();
    return saved;
  });
}

export async function listSecrets(db: Database, place: Place, page: PageRequest) {
  const rows = await secretsIn(db, place)
    .select(["seq", "key", "inject", "hosts", "updatedAt"])
    .where("seq", ">", positionOf(page))
    .orderBy("seq")
    .limit(page.limit + 1)
    .execute();
  return pageOf(rows, page);
}

export function deleteSecret(db: Database, actor: Actor, scopeId: string | null, key: string): Promise<void> {
  return db.transaction().execute(async (tx) => {
    const { seq } = await secretsIn(tx, { organizationId: actor.organizationId, scopeId })
      .select("seq")
      .where("key", "=", key)
      .executeTakeFirstOrThrow(() => notFound("secret", key));
    await tx.deleteFrom("secrets").where("seq", "=", seq).execute();
    await audit(tx, actor, "secret.deleted", key, { scopeId });
  });
}

/** The places whose secrets an agent in this one has, nearest first. */
async function placesFor(db: Database, place: Place): Promise<Place[]> {
  if (place.scopeId === null) return [place];
  const scope = await db
    .selectFrom("scopes")
    .select("organizationSecrets")
    .where("id", "=", place.scopeId)
    .executeTakeFirst();
  return scope?.organizationSecrets ? [place, { organizationId: place.organizationId, scopeId: null }] : [place];
}

interface Reachable {
  key: string;
  inject: boolean;
  hosts: string[];
  open(): string;
}

/** The secrets of an agent in this place. A scope's hides the organization's of the same name, however it is set. */
export async function reachableSecrets({ db, vault }: Store, place: Place): Promise<Reachable[]> {
  const found = new Map<string, Reachable>();
  for (const each of await placesFor(db, place)) {
    const cipher = await cipherFor(vault, each);
    for (const row of await secretsIn(db, each).select(["key", "sealed", "inject", "hosts"]).execute()) {
      const { key, sealed, inject } = row;
      if (found.has(key)) continue;
      found.set(key, { key, inject: inject === 1, hosts: hostsOf(row), open: () => cipher.open(key, sealed) });
    }
  }
  return [...found.values()];
}

/** The variables that an agent in this place receives. */
export async function injectedSecrets(store: Store, place: Place): Promise<[name: string, value: string][]> {
  const injected = (await reachableSecrets(store, place)).filter(({ inject }) => inject);
  return injected.map(({ key, hosts, open }) => [key, hosts.length > 0 ? placeholderOf(key) : open()]);
}
