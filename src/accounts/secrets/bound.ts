import { matchesHost } from "../../platform/addresses.ts";
import type { Platform } from "../../platform/platform.ts";
import { cipherFor, hostsOf, type Place, placeholderOf, secretsIn } from "./secrets.ts";

type Store = Pick<Platform, "db" | "vault">;

export const isBoundTo = (hosts: string[], host: string) => hosts.some((rule) => matchesHost(rule, host));

/** What the placeholders of an agent in this place stand for, in requests to `host`. */
export async function secretsBoundTo({ db, vault }: Store, place: Place, host: string): Promise<Map<string, string>> {
  const cipher = await cipherFor(vault, place);
  const rows = await secretsIn(db, place).selectAll().where("inject", "=", 1).where("hosts", "is not", null).execute();
  const bound = rows.filter((row) => isBoundTo(hostsOf(row), host));
  return new Map(bound.map(({ key, sealed }) => [placeholderOf(key), cipher.open(key, sealed).trim()]));
}

/** For the server's own use of one secret. */
export async function findSecret({ db, vault }: Store, place: Place, key: string) {
  const row = await secretsIn(db, place).selectAll().where("key", "=", key).executeTakeFirst();
  if (!row) return undefined;
  return {
    value: (await cipherFor(vault, place)).open(key, row.sealed),
    inject: row.inject === 1,
    hosts: hostsOf(row),
  };
}
