import type { Generated, Selectable } from "kysely";
import type { Actor } from "../../../accounts/access.ts";
import { createChanges } from "../../../platform/concurrency.ts";
import type { Database, Tables } from "../../../platform/database.ts";
import { HangarError, notFound, SetupError } from "../../../platform/errors.ts";
import type { Jobs } from "../../../platform/jobs.ts";
import { type PageRequest, pageOf, positionOf } from "../../../platform/paging.ts";
import type { Platform } from "../../../platform/platform.ts";
import { isDiskFull } from "../../../platform/reserve.ts";
import { RuntimeUnreachable } from "../../../sandbox/runtime.ts";
import { newProtocolId } from "../ids.ts";

export const TYPES = ["TOOLS", "MODELS"] as const;
export const ACTIONS = ["IMPORT", "EXPORT", "DEPLOY", "UNDEPLOY"] as const;
export const STATUSES = ["IN_PROGRESS", "SUCCESS", "FAILED"] as const;

declare module "../../../platform/database.ts" {
  interface Tables {
    /** "Dock status" is the Agent Protocol's name for a job. The table and the kinds of job keep it, as they are stored. */
    dockJobs: {
      seq: Generated<number>;
      id: string;
      organizationId: number;
      type: (typeof TYPES)[number];
      action: (typeof ACTIONS)[number];
      subjectId: string;
      subjectName: string;
      status: (typeof STATUSES)[number];
      /** Who asked, and for what. It is sealed, as it can hold a credential, and dropped at the end. */
      request: Buffer | null;
      result: string;
      error: string | null;
      createdAt: number;
      endedAt: number | null;
    };
  }
}

type Key = { organizationId: number; id: string };
declare module "../../../platform/jobs.ts" {
  interface JobKinds {
    "dock.TOOLS": Key;
    "dock.MODELS": Key;
  }
}

export type ManagementJobs = ReturnType<typeof createManagementJobs>;
export type ManagementJob = Selectable<Tables["dockJobs"]>;
export type Subject = { id: string; name: string };
export type Result = { fileId?: string; gatewayModel?: string; warnings?: string[] };

/** It runs again after a restart, so it must be harmless to repeat. */
type Work<Input> = (job: { id: string; actor: Actor; input: Input; signal: AbortSignal }) => Promise<Result>;

const MAX_OPEN = 100;

const jobsOf = (db: Database, organizationId: number) =>
  db.selectFrom("dockJobs").where("organizationId", "=", organizationId);

function reasonOf(error: unknown): string | undefined {
  if (isDiskFull(error)) return "The server's data disk is full.";
  const isTellable = error instanceof HangarError || error instanceof RuntimeUnreachable || error instanceof SetupError;
  return isTellable ? error.message : undefined;
}

/** Imports, exports and deployments. An organization's jobs of one type run in the order in which they were asked for. */
export function createManagementJobs({
  db,
  vault,
  log,
  jobs,
}: Pick<Platform, "db" | "vault" | "log"> & { jobs: Jobs }) {
  const works = new Map<string, Work<never>>();
  const endings = createChanges();
  const find = ({ organizationId, id }: Key) =>
    jobsOf(db, organizationId).selectAll().where("id", "=", id).executeTakeFirst();

  async function get(key: Key): Promise<ManagementJob> {
    const job = await find(key);
    if (!job) throw notFound("job", key.id);
    return job;
  }

  async function end({ id }: Key, ending: Pick<ManagementJob, "status"> & { result?: string; error?: string }) {
    const changes = { ...ending, request: null, endedAt: Date.now() };
    await db.updateTable("dockJobs").set(changes).where("id", "=", id).execute();
    endings.announce(id);
  }

  async function run(key: Key, signal: AbortSignal): Promise<undefined> {
    const job = await find(key);
    if (!job?.request) return;
    try {
      const request = JSON.parse((await vault.organizationKey(key.organizationId)).open([job.id], job.request));
      const result = await works.get(job.type + job.action)?.({ ...request, id: job.id, signal });
      await end(key, { status: "SUCCESS", result: JSON.stringify(result) });
    } catch (err) {
      if (signal.aborted) throw err;
      if (!reasonOf(err)) log.error({ err, jobId: job.id }, "a management job failed");
      const error = reasonOf(err) ?? `Something went wrong on the server. Its log has the cause, under ${job.id}.`;
      await end(key, { status: "FAILED", error });
    }
  }
  for (const type of TYPES) jobs.handle(`dock.${type}`, { run, concurrency: 1 });

  return {
    find,
    get,

    /** Returns the function that starts such a job. Starting again under the same id finds the first. */
    define<Input>(type: ManagementJob["type"], action: ManagementJob["action"], work: Work<Input>) {
      works.set(type + action, work);
      return async (
        { organizationId, userId, via }: Actor,
        subject: Subject,
        input: Input,
        id = newProtocolId("ds"),
      ) => {
        const key = { organizationId, id };
        const text = JSON.stringify({ actor: { organizationId, userId, via }, input });
        const request = (await vault.organizationKey(organizationId)).seal([id], text);
        const about = { type, action, subjectId: subject.id, subjectName: subject.name, createdAt: Date.now() };
        await db.transaction().execute(async (tx) => {
          const open = await jobsOf(tx, organizationId).select("id").where("status", "=", "IN_PROGRESS").execute();
          if (open.length >= MAX_OPEN)
            throw new HangarError(429, "too_many_jobs", `An organization may have ${MAX_OPEN} jobs in progress.`);
          const row = { ...key, ...about, request, status: "IN_PROGRESS" as const, result: "{}" };
          const added = await tx.insertInto("dockJobs").orIgnore().values(row).returning("id").executeTakeFirst();
          if (added) await jobs.add(tx, { kind: `dock.${type}`, key: id, organizationId, payload: key });
        });
        return get(key);
      };
    },

    /** The job once it has ended, or as it is when time is up. */
    async wait(key: Key, ms: number): Promise<ManagementJob> {
      const ended = () => get(key).then((job) => (job.endedAt === null ? undefined : job));
      return (await endings.until(key.id, ended, ms)) ?? get(key);
    },

    /** A job in progress on this tool or model, if there is one. */
    openFor: (organizationId: number, subjectId: string) =>
      jobsOf(db, organizationId)
        .selectAll()
        .where("subjectId", "=", subjectId)
        .where("endedAt", "is", null)
        .executeTakeFirst(),

    /** Newest first. */
    async list(organizationId: number, page: PageRequest) {
      const all = jobsOf(db, organizationId).selectAll().orderBy("seq", "desc");
      const rest = page.cursor === undefined ? all : all.where("seq", "<", positionOf(page));
      return pageOf(await rest.limit(page.limit + 1).execute(), page);
    },

    prune: (before: number) => db.deleteFrom("dockJobs").where("endedAt", "<", before).execute(),
  };
}
