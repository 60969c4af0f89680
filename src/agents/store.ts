import { type Generated, type Insertable, type Selectable, sql, type Updateable } from "kysely";
import type { Database, Tables } from "../platform/database.ts";
import { notFound, unavailable } from "../platform/errors.ts";
import type { Label, Labels } from "../platform/labels.ts";
import { type PageRequest, pageOf, positionOf } from "../platform/paging.ts";
import type { AgentOptions } from "./options.ts";
import type { StartedWith } from "./outdated.ts";
import type { Policy } from "./policy.ts";

export const STATUSES = ["PROVISIONING", "RUNNING", "STOPPED", "ERROR"] as const;
export type Status = (typeof STATUSES)[number];

/** What the reconciler works towards. `status` is what callers are told. */
export type Wanted = "running" | "restarted" | "stopped" | "deleted";

declare module "../platform/database.ts" {
  interface Tables {
    agents: {
      seq: Generated<number>;
      id: string;
      organizationId: number;
      name: string;
      scopeId: string | null;
      model: string;
      options: string;
      labels: Generated<string>;
      /** Set while its sandbox has settings that have been changed since. No run begins in such a one. */
      startedWith: string | null;
      hiddenPrompt: Buffer | null;
      /** Its secrets as they were at its last start. */
      secrets: Buffer | null;
      sandboxId: string;
      wanted: Wanted;
      status: Status;
      /** It is RUNNING to callers, and its sandbox is paused or stopped until it is needed. */
      asleep: Generated<0 | 1>;
      /** It was stopped to make room for another, and any use starts it again. */
      parked: Generated<0 | 1>;
      error: string | null;
      /** Names an error that lies with what the caller asked for, such as a wrong repository. */
      errorCode: string | null;
      /** The next thing to do to its workspace before it can be RUNNING. */
      pending: "clone" | "setup" | null;
      /** The branch that was cloned. */
      baseBranch: string | null;
      diskBytes: Generated<number>;
      /** A backup has frozen its sandbox, and nothing may thaw it before this time. */
      heldUntil: Generated<number>;
      createdAt: number;
    };
    /** An index of `agents.labels`. */
    agentLabels: { organizationId: number; key: string; value: string; agentSeq: number };
  }
}

/** The columns that hold JSON. */
interface Parsed {
  options: AgentOptions;
  labels: Labels;
  startedWith: StartedWith | null;
}

type Row = Selectable<Tables["agents"]>;
export type Agent = Omit<Row, keyof Parsed> & Parsed;
export type AgentChanges = Omit<Updateable<Tables["agents"]>, "options" | "labels">;

export const isSleeping = ({ asleep }: Pick<Agent, "asleep">): boolean => asleep === 1;

function parseSettings<Given extends Pick<Row, "options" | "startedWith">>({ options, startedWith, ...rest }: Given) {
  const parsed: Omit<Parsed, "labels"> = {
    options: JSON.parse(options),
    startedWith: startedWith === null ? null : JSON.parse(startedWith),
  };
  return { ...rest, ...parsed };
}

const parse = (row: Row): Agent => ({ ...parseSettings(row), labels: JSON.parse(row.labels) });

const visible = (db: Database, organizationId: number) =>
  db.selectFrom("agents").selectAll().where("organizationId", "=", organizationId).where("wanted", "!=", "deleted");

export async function getAgent(db: Database, organizationId: number, id: string): Promise<Agent> {
  return parse(
    await visible(db, organizationId)
      .where("id", "=", id)
      .executeTakeFirstOrThrow(() => notFound("agent", id)),
  );
}

export interface AgentFilter extends PageRequest {
  status?: Status | undefined;
  scopeId?: string | undefined;
  name?: string | undefined;
  /** It must have all of them. */
  label?: Label[] | undefined;
}

const labelled = (db: Database, organizationId: number, [key, value]: Label) =>
  db
    .selectFrom("agentLabels")
    .select("agentSeq")
    .where("organizationId", "=", organizationId)
    .where("key", "=", key)
    .where("value", "=", value);

/** Newest first. */
export async function listAgents(db: Database, organizationId: number, filter: AgentFilter) {
  let query = visible(db, organizationId);
  if (filter.status) query = query.where("status", "=", filter.status);
  if (filter.scopeId) query = query.where("scopeId", "=", filter.scopeId);
  if (filter.name !== undefined) query = query.where("name", "=", filter.name);
  for (const label of filter.label ?? []) query = query.where("seq", "in", labelled(db, organizationId, label));
  if (filter.cursor !== undefined) query = query.where("seq", "<", positionOf(filter));
  return pageOf(
    (
      await query
        .orderBy("seq", "desc")
        .limit(filter.limit + 1)
        .execute()
    ).map(parse),
    filter,
  );
}

/** For the server's own work, which has no caller and so no organization. */
export async function loadAgent(db: Database, id: string): Promise<Agent | undefined> {
  const row = await db.selectFrom("agents").selectAll().where("id", "=", id).executeTakeFirst();
  return row && parse(row);
}

const SURVEYED = [
  "id",
  "organizationId",
  "sandboxId",
  "options",
  "wanted",
  "status",
  "asleep",
  "heldUntil",
  "startedWith",
] as const;
export type Surveyed = Pick<Agent, (typeof SURVEYED)[number]>;

export const surveyAgents = async (db: Database): Promise<Surveyed[]> =>
  (await db.selectFrom("agents").select(SURVEYED).execute()).map(parseSettings);

export async function policyOf(db: Database, id: string): Promise<Policy> {
  const { options } = await db.selectFrom("agents").select("options").where("id", "=", id).executeTakeFirstOrThrow();
  return (JSON.parse(options) as AgentOptions).permissions ?? {};
}

export async function agentIdOfSandbox(db: Database, sandboxId: string): Promise<string | undefined> {
  return (await db.selectFrom("agents").select("id").where("sandboxId", "=", sandboxId).executeTakeFirst())?.id;
}

export async function insertAgent(
  tx: Database,
  agent: Omit<Insertable<Tables["agents"]>, keyof Parsed>,
  options: AgentOptions,
  labels: Labels = {},
) {
  const values = { ...agent, options: JSON.stringify(options), labels: JSON.stringify(labels) };
  const made = parse(await tx.insertInto("agents").values(values).returningAll().executeTakeFirstOrThrow());
  await indexLabels(tx, made);
  return made;
}

export async function saveSettings(tx: Database, agent: Agent): Promise<Agent> {
  const { id, name, model, hiddenPrompt, options, labels, startedWith } = agent;
  const values = {
    name,
    model,
    hiddenPrompt,
    options: JSON.stringify(options),
    labels: JSON.stringify(labels),
    startedWith: startedWith && JSON.stringify(startedWith),
  };
  await tx.updateTable("agents").set(values).where("id", "=", id).execute();
  await indexLabels(tx, agent);
  return agent;
}

async function indexLabels(tx: Database, { seq: agentSeq, organizationId, labels }: Agent): Promise<void> {
  await tx.deleteFrom("agentLabels").where("agentSeq", "=", agentSeq).execute();
  const rows = Object.entries(labels).map(([key, value]) => ({ organizationId, key, value, agentSeq }));
  if (rows.length > 0) await tx.insertInto("agentLabels").values(rows).execute();
}

/** With `whileWanted`, nothing changes if a caller has meanwhile asked for something else. */
export async function updateAgent(db: Database, id: string, changes: AgentChanges, whileWanted?: Wanted) {
  let query = db.updateTable("agents").set(changes).where("id", "=", id);
  if (whileWanted) query = query.where("wanted", "=", whileWanted);
  const row = await query.returningAll().executeTakeFirst();
  return row && parse(row);
}

/** Strikes off the clone of a new agent's repository. */
export const markCloned = (db: Database, id: string, baseBranch: string | null) =>
  updateAgent(db, id, { pending: "setup", baseBranch });

export const markPrepared = (db: Database, id: string) => updateAgent(db, id, { pending: null });

/** Takes its sessions, runs, events and links with it. */
export async function forgetAgent(db: Database, id: string): Promise<void> {
  await db.deleteFrom("agents").where("id", "=", id).execute();
}

export const countByStatus = (db: Database) =>
  db
    .selectFrom("agents")
    .select(({ fn }) => ["status", fn.countAll<number>().as("count")])
    .groupBy("status")
    .execute();

/** Those that count against the caps. */
export const countedAgents = (db: Database) =>
  db
    .selectFrom("agents")
    .select(["id", "organizationId", "status"])
    .where("status", "in", ["PROVISIONING", "RUNNING"])
    .execute();

/** Agents that never sleep must leave a place for the others to take turns in. */
export async function requireSleeplessRoom(tx: Database, awakeLimit: number): Promise<void> {
  const { count } = await tx
    .selectFrom("agents")
    .select(({ fn }) => fn.countAll<number>().as("count"))
    .where("status", "in", ["PROVISIONING", "RUNNING"])
    .where(sql`options ->> 'sleep'`, "=", 0)
    .executeTakeFirstOrThrow();
  if (count + 1 < awakeLimit) return;
  throw unavailable(
    "awake_cap_reached",
    `This server has room for ${awakeLimit - 1} agents that never sleep. Leave out "sleep": false, or raise HANGAR_MAX_AWAKE.`,
  );
}
