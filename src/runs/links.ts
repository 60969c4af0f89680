import { timingSafeEqual } from "node:crypto";
import { type Generated, type Selectable, sql } from "kysely";
import type { Actor } from "../accounts/access.ts";
import { findAdmitted } from "../accounts/admissions.ts";
import { type Agent, loadAgent } from "../agents/store.ts";
import type { Database, Tables } from "../platform/database.ts";
import { HangarError } from "../platform/errors.ts";
import { newId } from "../platform/ids.ts";
import type { Platform } from "../platform/platform.ts";
import type { Key } from "../platform/vault.ts";

declare module "../platform/database.ts" {
  interface Tables {
    links: {
      seq: Generated<number>;
      id: string;
      agentId: string;
      /** Null for a link to all of the agent's sessions. */
      sessionId: string | null;
      /** The one that the API gives as `url`. */
      main: 0 | 1;
      readOnly: Generated<0 | 1>;
      terminal: Generated<0 | 1>;
      /** Set for a member's own link, which ends with their sign-in. Null for a shared one. */
      admissionId: string | null;
      expiresAt: number | null;
      createdAt: number;
    };
  }
}

export type PageLink = Selectable<Tables["links"]>;

/** What the holder of a token may see and do. */
export interface Visit {
  link: PageLink;
  agent: Agent;
  readOnly: boolean;
  /** The member whose own link it is, or else the link itself. */
  actor: Actor;
}

const TOKEN = /^(lnk_[\da-f]{24})-[\w-]{32}$/;

/**
 * A link's token is its id and a signature, so no token is stored. Each link also has a second, read-only token,
 * for callers who may watch an agent but not drive it.
 */
export const linkToken = (key: Key, id: string, readOnly: boolean) =>
  `${id}-${key.sign(`link ${readOnly ? "read" : "write"} ${id}`).slice(0, 32)}`;

export const hasTerminal = ({ link, readOnly }: Visit) => link.terminal === 1 && !readOnly;

export const hasExpired = ({ expiresAt }: Pick<PageLink, "expiresAt">) => expiresAt !== null && expiresAt <= Date.now();

/** Gives the URL of any of an agent's links, from its id. */
export async function linkUrls(
  { vault, publicUrl }: Pick<Platform, "vault" | "publicUrl">,
  agent: Agent,
  readOnly: boolean,
) {
  const key = await vault.organizationKey(agent.organizationId);
  return (id: string) => `${publicUrl()}/s/${linkToken(key, id, readOnly)}`;
}

/** Checks a token. One that is forged, one that was revoked and one of a deleted agent all fail alike. */
export async function openPageLink({ db, vault }: Pick<Platform, "db" | "vault">, token: string): Promise<Visit> {
  const unknown = () => new HangarError(404, "link_not_found", "This link is not valid. It may have been revoked.");
  const id = TOKEN.exec(token)?.[1];
  const link = id && (await db.selectFrom("links").selectAll().where("id", "=", id).executeTakeFirst());
  const agent = link && (await loadAgent(db, link.agentId));
  if (!link || !agent || agent.wanted === "deleted") throw unknown();

  const key = await vault.organizationKey(agent.organizationId);
  const [writes, reads] = [false, true].map((readOnly) =>
    timingSafeEqual(Buffer.from(token), Buffer.from(linkToken(key, link.id, readOnly))),
  );
  if (!writes && !reads) throw unknown();
  if (hasExpired(link)) throw new HangarError(410, "link_expired", "This link has expired.");
  const holder = { organizationId: agent.organizationId, userId: null, via: link.id };
  const actor = link.admissionId === null ? holder : await findAdmitted(db, link.admissionId);
  if (!actor) throw unknown();
  return { link, agent, actor, readOnly: !writes || link.readOnly === 1 };
}

/** Those of these links that have not been revoked, have not expired, and have not ended with a sign-in. */
export async function linksStillOpen(db: Database, ids: string[]): Promise<Set<string>> {
  const links = await db
    .selectFrom("links")
    .select(["id", "expiresAt", "admissionId"])
    .where("id", "in", sql<string>`(select value from json_each(${JSON.stringify(ids)}))`)
    .execute();
  const open = new Set<string>();
  for (const link of links) {
    if (hasExpired(link)) continue;
    if (link.admissionId === null || (await findAdmitted(db, link.admissionId))) open.add(link.id);
  }
  return open;
}

/** Gives the `url` of the agent (for null) and of each of these sessions, replacing any link that is gone or has expired. */
export async function mainUrls(
  platform: Pick<Platform, "db" | "vault" | "publicUrl">,
  agent: Agent,
  sessionIds: string[],
  readOnly: boolean,
) {
  const { db } = platform;
  const urlOf = await linkUrls(platform, agent, readOnly);
  const load = () =>
    db
      .selectFrom("links")
      .select(["id", "sessionId", "expiresAt"])
      .where("agentId", "=", agent.id)
      .where("main", "=", 1)
      .where((eb) => eb.or([eb("sessionId", "is", null), eb("sessionId", "in", sessionIds)]))
      .execute();

  let links = await load();
  const expired = links.filter(hasExpired).map(({ id }) => id);
  if (expired.length > 0) await db.updateTable("links").set({ main: 0 }).where("id", "in", expired).execute();
  if (expired.length > 0 || links.length <= sessionIds.length) {
    const rows = [null, ...sessionIds].map((sessionId) => ({
      id: newId("lnk"),
      agentId: agent.id,
      sessionId,
      main: 1 as const,
      createdAt: Date.now(),
    }));
    // A unique index keeps the main links that exist.
    await db.insertInto("links").orIgnore().values(rows).execute();
    links = await load();
  }
  const ids = new Map(links.map(({ id, sessionId }) => [sessionId, id]));
  return (sessionId: string | null) => urlOf(String(ids.get(sessionId)));
}
