import { requireRunning } from "../agents/lifecycle.ts";
import { type Agent, getAgent, loadAgent } from "../agents/store.ts";
import type { Database } from "../platform/database.ts";
import { notFound } from "../platform/errors.ts";
import { newId } from "../platform/ids.ts";
import { ASK_MEMBERS, type AskPolicy } from "./ask-policy.ts";
import { nameOf } from "./end-users.ts";
import type { EventLog, Writer } from "./events.ts";
import { forgetHistory } from "./histories.ts";
import type { Origin } from "./origins.ts";
import type { Address, Place, Recipient } from "./recipient.ts";
import { createSession, titleFrom } from "./sessions.ts";
import { findRunIn, openRuns, queueRun, type Run } from "./store.ts";
import { holderOfSession, recap, transferSessions } from "./transfer.ts";

export interface Submission extends Address {
  to: Recipient;
  origin: Origin;
  /** By default, asks wait for a member. */
  asks?: AskPolicy;
  text: string;
  /** Given to the model ahead of the text, and shown in no message. */
  context?: string | undefined;
  /** Submitting again under the same id returns the run that exists. */
  runId?: string;
  /** For a sender who waits on a connection. The run is aborted when this fires, and when the server restarts. */
  connection?: AbortSignal;
  /** Stores the way in's own rows with the run, both or neither. It is called for a repeat too. */
  alongside?(tx: Database, run: Run): Promise<unknown>;
}

interface Dependencies {
  db: Database;
  log: EventLog;
  startDue(writer: Writer): Promise<void>;
}

export function createSubmitting({ db, log, startDue }: Dependencies) {
  async function submit(submission: Submission): Promise<Run> {
    const { to, actor, endUser, runId, alongside } = submission;
    const stored = runId === undefined ? undefined : await findRunIn(db, actor.organizationId, runId);
    if (stored) {
      if (alongside) await db.transaction().execute((tx) => alongside(tx, stored));
      return stored;
    }
    // Two deliveries of one message at the same moment must get to the same agent.
    const session = submission.session ?? (runId === undefined ? undefined : { key: runId });
    return to({ actor, endUser, session }, (place) => store(place, submission));
  }

  async function store(place: Place, submission: Submission): Promise<Run> {
    for (;;) {
      const agentId = await agentIdAt(db, place);
      const run = await log.write(agentId, async (writer) => {
        // The session's last run on its earlier agent may have ended just now.
        if ((await agentIdAt(writer.tx, place)) !== agentId) return undefined;
        const run = (await repeated(writer, submission)) ?? (await queue(writer, place, submission));
        await submission.alongside?.(writer.tx, run);
        await startDue(writer);
        return run;
      });
      if (run) return run;
    }
  }

  return {
    submit,

    /** The agent that a message would go to now, for a way in that must first give it files. It may still be starting. */
    locate: (to: Recipient, address: Address): Promise<Agent> =>
      to(address, async (place) => getAgent(db, address.actor.organizationId, await agentIdAt(db, place))),
  };
}

/** A session that is busy on an earlier agent stays there until it is idle. */
async function agentIdAt(db: Database, { agent, sessionId, takesOver }: Place): Promise<string> {
  const holder = takesOver ? await holderOfSession(db, agent.organizationId, sessionId) : undefined;
  if (holder === undefined || holder === agent.id) return agent.id;
  const isBusy = (await openRuns(db, holder)).some((run) => run.sessionId === sessionId);
  return isBusy ? holder : agent.id;
}

const repeated = async ({ tx }: Writer, { actor, runId }: Submission) =>
  runId === undefined ? undefined : findRunIn(tx, actor.organizationId, runId);

async function queue(writer: Writer, place: Place, submission: Submission): Promise<Run> {
  const { tx, agentId } = writer;
  const { sessionId } = place;
  const { actor, origin, text, asks = ASK_MEMBERS, runId = newId("run") } = submission;
  const endUser = nameOf(submission.endUser ?? { realm: "session", id: sessionId });

  const agent = await loadAgent(tx, agentId);
  if (!place.whileStarting || agent?.status !== "PROVISIONING") requireRunning(agent, agentId);
  await openSession(writer, place, submission, endUser);

  // Only these can have sessions that began in another sandbox.
  const mayNotHaveHeard = agent?.options.persona || agent?.options.forkOf;
  const earlier = mayNotHaveHeard ? await recap(tx, agentId, sessionId) : undefined;
  return queueRun(writer, runId, sessionId, text, {
    context: earlier ? earlier + (submission.context ?? "") : submission.context,
    endUser,
    userId: actor.userId,
    via: actor.via,
    origin,
    askPolicy: JSON.stringify(asks),
    attached: submission.connection ? 1 : 0,
  });
}

/** Begins the session, or brings it over from an earlier agent. */
async function openSession(writer: Writer, place: Place, { actor, session, text }: Submission, endUser: string) {
  const { tx, agentId } = writer;
  const { sessionId } = place;
  const holder = await holderOfSession(tx, actor.organizationId, sessionId);
  const mustExist = session !== undefined && "id" in session;
  if (holder === undefined && !mustExist) {
    await createSession(writer, titleFrom(text), { id: sessionId, endUser, via: actor.via });
    return;
  }
  if (holder === undefined || (holder !== agentId && !place.takesOver)) throw notFound("session", sessionId);
  if (holder !== agentId) await transferSessions(tx, holder, agentId, sessionId);
  await forgetHistory(tx, sessionId);
}
