import type { Generated, Selectable } from "kysely";
import type { AppVersion } from "../../catalog/apps/store.ts";
import type { Values } from "../../catalog/tools/fields.ts";
import type { Database, Tables } from "../../platform/database.ts";
import { invalid } from "../../platform/errors.ts";
import type { EndUser } from "../../runs/end-users.ts";
import type { Environment } from "./environments.ts";
import { newProtocolId } from "./ids.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    /** What the protocol adds to a conversation. An agent hears of it only with its first run. */
    protocolSessions: {
      seq: Generated<number>;
      id: string;
      organizationId: number;
      appId: number;
      environment: string;
      /** The one that it began on, or null to follow the latest. */
      version: number | null;
      reference: string;
      /** Whether the caller chose the reference. If not, it is the user's. */
      named: 0 | 1;
      /** The owner's userReference. */
      user: string;
      source: string;
      metadata: Generated<string>;
      createdAt: number;
      activeAt: number;
      endedAt: number | null;
    };
  }
}

export type Session = Selectable<Tables["protocolSessions"]>;

const MAX_METADATA_LENGTH = 64_000;

/** Who owns workspaces and OAuth grants. One app's key cannot name another's users, or a channel's. */
export const userOfApp = ({ appId, user }: Pick<Session, "appId" | "user">): EndUser => ({
  realm: "app",
  id: `${appId}:${user}`,
});

export const sessionsIn = (db: Database, { app, name }: Environment) =>
  db.selectFrom("protocolSessions").selectAll().where("appId", "=", app.id).where("environment", "=", name);

export const loadSession = (db: Database, id: string) =>
  db.selectFrom("protocolSessions").selectAll().where("id", "=", id).executeTakeFirstOrThrow();

export function insertSession(
  tx: Database,
  { app, name, version }: Environment,
  { user, reference, source }: { user: string; reference: string | undefined; source: string },
): Promise<Session> {
  const now = Date.now();
  const place = { organizationId: app.organizationId, appId: app.id, environment: name, version };
  const names = { id: newProtocolId("s"), user, reference: reference ?? user, named: reference ? 1 : 0 } as const;
  return tx
    .insertInto("protocolSessions")
    .values({ ...place, ...names, source, createdAt: now, activeAt: now })
    .returningAll()
    .executeTakeFirstOrThrow();
}

/** Notes a new run. Each key of `added` replaces the one that the session had. */
export async function touchSession(tx: Database, session: Session, added: Values = {}): Promise<void> {
  const metadata = JSON.stringify({ ...JSON.parse(session.metadata), ...added });
  if (metadata.length > MAX_METADATA_LENGTH) {
    throw invalid("metadata_too_large", `A session's metadata may have ${MAX_METADATA_LENGTH} characters as JSON.`);
  }
  await tx
    .updateTable("protocolSessions")
    .set({ metadata, activeAt: Date.now() })
    .where("id", "=", session.id)
    .execute();
}

export async function endSession(db: Database, { id }: Session): Promise<void> {
  const open = db.updateTable("protocolSessions").where("id", "=", id).where("endedAt", "is", null);
  await open.set({ endedAt: Date.now() }).execute();
}

type SessionFilter = Record<"environment" | "user" | "reference", string | undefined> &
  Record<"from" | "to", number | undefined>;

/** Newest first. */
export async function listSessions(
  db: Database,
  app: AppVersion,
  { environment, user, reference, from = 0, to = Number.MAX_SAFE_INTEGER }: SessionFilter,
  { offset, limit }: { offset: number; limit: number },
) {
  const matching = db
    .selectFrom("protocolSessions")
    .where((row) => row.and({ appId: app.id, user, reference }))
    .where((row) => row.between("createdAt", from, to))
    .$if(environment !== undefined, (query) =>
      query.where(({ fn }) => fn("lower", ["environment"]), "=", environment?.toLowerCase()),
    );
  const { total } = await matching.select(({ fn }) => fn.countAll<number>().as("total")).executeTakeFirstOrThrow();
  return { total, sessions: await matching.selectAll().orderBy("seq", "desc").limit(limit).offset(offset).execute() };
}
