import { matchesHost } from "../../platform/addresses.ts";
import type { Platform } from "../../platform/platform.ts";
import { type Place, placeholderOf, reachableSecrets } from "./secrets.ts";

type Store = Pick<Platform, "db" | "vault">;

export const isBoundTo = (hosts: string[], host: string) => hosts.some((rule) => matchesHost(rule, host));

/** What the placeholders of an agent in this place stand for, in requests to `host`. */
export async function secretsBoundTo(store: Store, place: Place, host: string): Promise<Map<string, string>> {
  const bound = (await reachableSecrets(store, place)).filter(({ inject, hosts }) => inject && isBoundTo(hosts, host));
  return new Map(bound.map(({ key, open }) => [placeholderOf(key), open().trim()]));
}

/** For the server's own use of one secret. */
export async function findSecret(store: Store, place: Place, key: string) {
  const secret = (await reachableSecrets(store, place)).find((one) => one.key === key);
  return secret && { value: secret.open(), inject: secret.inject, hosts: secret.hosts };
}
