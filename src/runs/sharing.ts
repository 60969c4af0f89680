import type { Actor } from "../accounts/access.ts";
import { audit } from "../accounts/audit.ts";
import type { Agent } from "../agents/store.ts";
import type { Database } from "../platform/database.ts";
import { conflict, invalid, notFound } from "../platform/errors.ts";
import { newId } from "../platform/ids.ts";
import { type PageRequest, pageOf, positionOf } from "../platform/paging.ts";
import type { PageLink } from "./links.ts";
import { getSession } from "./sessions.ts";

/** What can be changed about a link. Whatever is left out stays as it is. */
export interface LinkTerms {
  readOnly?: boolean | undefined;
  expiresAt?: number | null | undefined;
}

const MAX_LINKS = 10_000;
/** For this long an expired link says that it has expired, and can be given more time. */
const EXPIRED_KEPT_MS = 86_400_000;

/** A member's own link acts in their name, so nobody else may list or change it. */
const sharedLinks = (db: Database) => db.selectFrom("links").selectAll().where("admissionId", "is", null);

const linksOf = (db: Database, agent: Agent) => sharedLinks(db).where("agentId", "=", agent.id);

const getLink = (db: Database, agent: Agent, id: string) =>
  linksOf(db, agent)
    .where("id", "=", id)
    .executeTakeFirstOrThrow(() => notFound("link", id));

function columnsFor({ readOnly, expiresAt }: LinkTerms, before: Pick<PageLink, "readOnly" | "expiresAt">) {
  if (typeof expiresAt === "number" && expiresAt <= Date.now())
    throw invalid("invalid_expiry", "expiresAt is in the past. To end a link now, revoke it.");
  return {
    readOnly: (readOnly ?? before.readOnly) ? (1 as const) : (0 as const),
    expiresAt: expiresAt === undefined ? before.expiresAt : expiresAt,
  };
}

const record = (
  tx: Database,
  actor: Actor,
  action: string,
  { id, agentId, sessionId, readOnly, terminal, expiresAt }: PageLink,
) =>
  audit(tx, actor, action, id, {
    agentId,
    sessionId,
    readOnly: readOnly === 1,
    terminal: terminal === 1,
    expiresAt: expiresAt && new Date(expiresAt).toISOString(),
  });

/** Oldest first. */
export async function listLinks(db: Database, agent: Agent, page: PageRequest & { sessionId?: string | undefined }) {
  let query = linksOf(db, agent).where("seq", ">", positionOf(page));
  if (page.sessionId !== undefined) query = query.where("sessionId", "=", page.sessionId);
  return pageOf(
    await query
      .orderBy("seq")
      .limit(page.limit + 1)
      .execute(),
    page,
  );
}

export function createLink(
  db: Database,
  actor: Actor,
  agent: Agent,
  terms: LinkTerms & { sessionId?: string | undefined; terminal?: boolean | undefined },
) {
  const { sessionId = null, terminal, readOnly } = terms;
  if (terminal && readOnly) throw invalid("invalid_link", "A read-only link cannot have a terminal.");
  const columns = { ...columnsFor(terms, { readOnly: 0, expiresAt: null }), terminal: terminal ? 1 : 0 } as const;
  return db.transaction().execute(async (tx) => {
    if (sessionId !== null) await getSession(tx, agent.id, sessionId);
    await makeRoom(tx, agent);
    const link = await tx
      .insertInto("links")
      .values({ id: newId("lnk"), agentId: agent.id, sessionId, main: 0, createdAt: Date.now(), ...columns })
      .returningAll()
      .executeTakeFirstOrThrow();
    await record(tx, actor, "link.created", link);
    return link;
  });
}

async function makeRoom(tx: Database, agent: Agent): Promise<void> {
  await tx
    .deleteFrom("links")
    .where("agentId", "=", agent.id)
    .where("expiresAt", "<", Date.now() - EXPIRED_KEPT_MS)
    .execute();
  if (
    await linksOf(tx, agent)
      .where("main", "=", 0)
      .limit(1)
      .offset(MAX_LINKS - 1)
      .executeTakeFirst()
  )
    throw conflict("too_many_links", `An agent may have ${MAX_LINKS} links besides its main ones. Revoke some first.`);
}

export function changeLink(db: Database, actor: Actor, agent: Agent, id: string, terms: LinkTerms): Promise<PageLink> {
  return db.transaction().execute(async (tx) => {
    const link = await tx
      .updateTable("links")
      .set(columnsFor(terms, await getLink(tx, agent, id)))
      .where("id", "=", id)
      .returningAll()
      .executeTakeFirstOrThrow();
    await record(tx, actor, "link.updated", link);
    return link;
  });
}

export function revokeLink(db: Database, actor: Actor, agent: Agent, id: string): Promise<void> {
  return db.transaction().execute(async (tx) => {
    await record(tx, actor, "link.revoked", await getLink(tx, agent, id));
    await tx.deleteFrom("links").where("id", "=", id).execute();
  });
}

/** Puts a new link, on the same terms, in the place of each of an organization's shared ones. Returns how many. */
export async function replaceSharedLinks(tx: Database, organizationId: number): Promise<number> {
  const agents = tx.selectFrom("agents").select("id").where("organizationId", "=", organizationId);
  const links = await sharedLinks(tx).where("agentId", "in", agents).execute();
  for (const link of links) {
    // Not an update: the previews that its page opened must go with it.
    await tx.deleteFrom("links").where("id", "=", link.id).execute();
    await tx
      .insertInto("links")
      .values({ ...link, id: newId("lnk") })
      .execute();
  }
  return links.length;
}
