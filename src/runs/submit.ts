import type { Agents } from "../agents/agents.ts";
import { requireRunning } from "../agents/lifecycle.ts";
import { type Agent, getAgent, loadAgent } from "../agents/store.ts";
import type { Database } from "../platform/database.ts";
import { conflict, notFound } from "../platform/errors.ts";
import { newId } from "../platform/ids.ts";
import type { Labels } from "../platform/labels.ts";
import { ASK_MEMBERS, type AskPolicy } from "./ask-policy.ts";
import { nameOf } from "./end-users.ts";
import type { EventLog, Writer } from "./events.ts";
import { forgetHistory } from "./histories.ts";
import type { Origin } from "./origins.ts";
import { tooOldFor } from "./prompts.ts";
import type { Address, Place, Recipient } from "./recipient.ts";
import { type JsonSchema, requireUsableSchema } from "./results/schema.ts";
import { createSession, titleFrom } from "./sessions.ts";
import { addSteer, findSteeredRun } from "./steers.ts";
import { type Attachments, findRunIn, openRuns, queueRun, type Run } from "./store.ts";
import { holderOfSession, transferSessions } from "./transfer.ts";

export interface Submission extends Address {
  to: Recipient;
  origin: Origin;
  /** By default, asks wait for a member. */
  asks?: AskPolicy;
  text: string;
  /** Given to the model ahead of the text, and shown in no message. */
  context?: string | undefined;
  labels?: Labels | undefined;
  /** In place of the agent's. The way in checks that the organization has it. */
  model?: string | undefined;
  attachments?: Attachments | undefined;
  /** The run succeeds only with a `result` that fits this. */
  outputSchema?: JsonSchema | undefined;
  /** `steer` adds the text to the session's running run, which is then the one returned, if that acts for the same end user. */
  delivery?: "queue" | "steer" | undefined;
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
  agents: Pick<Agents, "connectionOf">;
  startDue(writer: Writer): Promise<void>;
}

export function createSubmitting({ db, log, agents, startDue }: Dependencies) {
  async function submit(submission: Submission): Promise<Run> {
    const { to, actor, endUser, runId, alongside } = submission;
    const stored = await repeated(db, submission);
    if (stored) {
      if (alongside) await db.transaction().execute((tx) => alongside(tx, stored));
      return stored;
    }
    if (submission.outputSchema) await requireUsableSchema(submission.outputSchema);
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
        const run = (await repeated(writer.tx, submission)) ?? (await accept(writer, place, submission));
        await submission.alongside?.(writer.tx, run);
        await startDue(writer);
        return run;
      });
      if (run) return run;
    }
  }

  async function accept(writer: Writer, place: Place, submission: Submission): Promise<Run> {
    const { tx, agentId } = writer;
    const { sessionId } = place;
    const { text, delivery, runId = newId("run") } = submission;
    const endUser = nameOf(submission.endUser ?? { realm: "session", id: sessionId });

    const agent = await loadAgent(tx, agentId);
    if (!place.whileStarting || agent?.status !== "PROVISIONING") requireRunning(agent, agentId);
    await openSession(writer, place, submission, endUser);

    const steered = delivery === "steer" ? await runToSteer(writer, sessionId, endUser) : undefined;
    if (!steered) return queueRun(writer, runId, sessionId, text, detailsOf(submission, endUser));
    if (agents.connectionOf(agentId)?.features.includes("steer") === false)
      throw conflict("restart_needed", tooOldFor("steer"));
    await addSteer(writer, steered, runId, text);
    return steered;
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

async function repeated(db: Database, { actor, runId, delivery }: Submission): Promise<Run | undefined> {
  if (runId === undefined) return undefined;
  const steered = delivery === "steer" ? await findSteeredRun(db, actor.organizationId, runId) : undefined;
  return steered ?? findRunIn(db, actor.organizationId, runId);
}

/** A run calls tools with its end user's accounts, so nobody else's words may join it. */
async function runToSteer({ tx, agentId }: Writer, sessionId: string, endUser: string): Promise<Run | undefined> {
  const running = (await openRuns(tx, agentId)).find((run) => run.sessionId === sessionId && run.status === "running");
  return running?.endUser === endUser ? running : undefined;
}

function detailsOf(submission: Submission, endUser: string) {
  const { actor, origin, context, model, attachments, outputSchema, labels = {}, asks = ASK_MEMBERS } = submission;
  return {
    context,
    endUser,
    userId: actor.userId,
    via: actor.via,
    origin,
    askPolicy: JSON.stringify(asks),
    attached: submission.connection ? (1 as const) : (0 as const),
    labels: JSON.stringify(labels),
    model,
    attachments: attachments && JSON.stringify(attachments),
    outputSchema: outputSchema && JSON.stringify(outputSchema),
  };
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
