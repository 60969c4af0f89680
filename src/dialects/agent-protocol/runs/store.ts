import type { Generated, Insertable } from "kysely";
import type { Values } from "../../../catalog/tools/fields.ts";
import type { Database, Tables } from "../../../platform/database.ts";
import type { RunStatus } from "../../../runs/store.ts";

export type Input = { type: "text"; content: string } | { type: "tool_input"; content: Values };
export type DebugMode = "thoughts" | "function-call" | "all";

declare module "../../../platform/database.ts" {
  interface Tables {
    /** A persona's run is an agent's run of the same id. A tool's has no agent, and keeps its outcome here. */
    protocolRuns: {
      seq: Generated<number>;
      id: string;
      sessionId: string;
      persona: string;
      tool: string | null;
      debugMode: DebugMode | null;
      /** The ids of those that were active when it was sent. */
      attachments: string;
      /** The URL and token, sealed, until delivery has ended. */
      callback: Buffer | null;
      callbackStatus: "pending" | "delivered" | "failed" | null;
      callbackError: string | null;
      createdAt: number;
      endedAt: number | null;
      error: string | null;
      output: string | null;
      input: string;
    };
  }
}

export type RunStore = ReturnType<typeof createRunStore>;
export type ProtocolRun = NonNullable<Awaited<ReturnType<RunStore["find"]>>>;
type Status = "pending" | "running" | "success" | "failed";

const STATUSES: Record<RunStatus, Status> = {
  queued: "pending",
  running: "running",
  waiting: "running",
  succeeded: "success",
  failed: "failed",
  aborted: "failed",
};

const LOST = {
  tool: "The server stopped while the tool ran. Check whether the call took effect before you repeat it.",
  persona: "The app's agent no longer has this run. It may have been deleted.",
};

export const hasEnded = ({ status }: ProtocolRun) => status === "success" || status === "failed";
export const textIn = (input: Input[]) =>
  input.flatMap((one) => (one.type === "text" ? [one.content] : [])).join("\n\n");

export function createRunStore(db: Database) {
  /** The runs that this process is calling a tool for. Any other row without an outcome has lost it. */
  const inHand = new Set<string>();

  const all = (handle = db) =>
    handle
      .selectFrom("protocolRuns as own")
      .leftJoin("runs", "runs.id", "own.id")
      .selectAll("own")
      .select(["runs.agentId", "runs.seq as agentSeq", "runs.status as agentStatus"])
      .select(["runs.error as agentError", "runs.endedAt as agentEndedAt"]);

  async function read(query: ReturnType<typeof all>) {
    const held = new Set(inHand);
    return (await query.execute()).map(({ agentStatus, agentError, agentEndedAt, ...row }) => {
      const run = { ...row, input: JSON.parse(row.input) as Input[] };
      const is = (status: Status, outcome = {}) => ({ ...run, ...outcome, status });
      if (agentStatus) return is(STATUSES[agentStatus], { error: agentError, endedAt: agentEndedAt });
      if (run.endedAt !== null) return is(run.error === null ? "success" : "failed");
      if (held.has(run.id) || inHand.has(run.id)) return is("running");
      return is("failed", { error: run.tool ? LOST.tool : LOST.persona });
    });
  }

  const inSession = (sessionId: string, handle = db) =>
    all(handle).where("own.sessionId", "=", sessionId).orderBy("own.seq", "desc");

  return {
    inHand,
    find: async (id: string) => (await read(all().where("own.id", "=", id)))[0],
    /** Newest first. */
    latest: (sessionId: string, count: number) => read(inSession(sessionId).limit(count)),
    /** Those of the session that have not ended. */
    async open(sessionId: string, handle = db) {
      const unsettled = inSession(sessionId, handle).where("runs.endedAt", "is", null).where("own.endedAt", "is", null);
      return (await read(unsettled)).filter(({ status }) => status !== "failed");
    },
    add: (tx: Database, run: Insertable<Tables["protocolRuns"]>) => tx.insertInto("protocolRuns").values(run).execute(),
    update: (id: string, changes: Partial<Insertable<Tables["protocolRuns"]>>) =>
      db.updateTable("protocolRuns").set(changes).where("id", "=", id).execute(),
  };
}
