import { getAgent } from "../../../agents/store.ts";
import { HangarError } from "../../../platform/errors.ts";
import { NOT_IN_TIME } from "../../../runs/ask-policy.ts";
import { textOfRun } from "../../../runs/messages.ts";
import { findRunIn } from "../../../runs/store.ts";
import type { Live } from "../instances/live.ts";
import { keepsStrangersOut } from "../instances/targets.ts";
import { withAttachedFiles } from "../outbox/attached-files.ts";
import type { Respond } from "../outbox/respond.ts";
import type { Parts } from "../parts.ts";
import { takeAsReply, tendAsks } from "./asks.ts";
import { AttachmentError } from "./attachments.ts";
import type { Dispatch } from "./dispatch.ts";
import { contentOf, type Message, openMessages } from "./messages.ts";
import { admit, withConsents } from "./senders.ts";

/** A run's events wake its thread. This catches what has none, such as its agent's deletion. */
const RECHECK_MS = 30_000;
const RETRY_MS = 2000;
/** For this long after its arrival, a message whose files cannot be fetched or whose agent cannot be reached is tried again. */
const PATIENCE_MS = 120_000;

interface Needs extends Pick<Parts, "db" | "runs" | "files" | "tools"> {
  respond: Respond;
  dispatch: Dispatch;
}

export function createAdvance({ db, runs, files, tools, respond, dispatch }: Needs) {
  /** A stranger is not told the cause, which can quote the server's logs. */
  async function fail(live: Live, message: Message, error: unknown) {
    const cause = live.explain(error);
    const trusted = keepsStrangersOut(live) || message.userId !== null;
    const apology =
      error instanceof AttachmentError ? cause : `Sorry, I could not answer that.${trusted ? ` ${cause}` : ""}`;
    const markdown = await withConsents({ tools }, live, message, apology);
    return respond(live, message, { status: "failed", prompt: null, error: cause }, { kind: "failure", markdown });
  }

  /** Answers a message whose run has ended. Otherwise returns when to look again. */
  async function attend(live: Live, message: Message): Promise<number | undefined> {
    if (message.runId === null)
      return fail(live, message, "The server stopped during the call, which is not repeated.");
    const run = await findRunIn(db, live.organizationId, message.runId);
    if (!run) return fail(live, message, "The agent was deleted.");
    if (run.status === "aborted" && run.error === NOT_IN_TIME) {
      const markdown = "I had no answer in time, so I have stopped. Write again to go on.";
      return respond(live, message, { status: "failed", prompt: null, error: run.error }, { kind: "notice", markdown });
    }
    if (run.endedAt !== null && run.status !== "succeeded") return fail(live, message, run.error);

    const agent = await getAgent(db, live.organizationId, run.agentId);
    if (run.endedAt === null) {
      try {
        await tendAsks({ db, runs, respond }, live, message, agent, run);
        return Date.now() + RECHECK_MS;
      } catch (error) {
        // Someone has just answered it in the console.
        if (error instanceof HangarError) return Date.now() + RETRY_MS;
        throw error;
      }
    }
    const attached = await withAttachedFiles({ files }, agent, await textOfRun(db, run));
    const answer = await withConsents({ tools }, live, message, attached.markdown, run.createdAt);
    return respond(
      live,
      message,
      { status: "answered", prompt: null },
      { kind: "answer", markdown: answer, files: attached.files },
    );
  }

  /** Takes each open message of a thread as far as it can go, oldest first. Returns when to come back, if at all. */
  return async function advance(live: Live, thread: string, shutdown: AbortSignal): Promise<number | undefined> {
    const open = openMessages(db, live.id).selectAll().where("thread", "=", thread).orderBy("seq").limit(1);
    let againAt = Infinity;
    for (let after = 0; ; ) {
      shutdown.throwIfAborted();
      const row = await open.where("seq", ">", after).executeTakeFirst();
      if (!row) return Number.isFinite(againAt) ? againAt : undefined;
      let message: Message = { ...row, content: contentOf(live, row) };
      try {
        if (row.status === "received") {
          const admitted = await admit({ db, respond }, live, message);
          if (!admitted) continue;
          // It now says which member sent it, which a failure must know too.
          message = admitted;
          if (!(await takeAsReply({ db, runs, respond }, live, message))) await dispatch(live, message, shutdown);
        } else {
          againAt = Math.min(againAt, (await attend(live, message)) ?? Infinity);
          after = row.seq;
        }
      } catch (error) {
        shutdown.throwIfAborted();
        if (!mayPass(message, error)) await fail(live, message, error);
        else return Date.now() + Math.max(RETRY_MS, (Date.now() - row.createdAt) / 2);
      }
    }
  };
}

function mayPass({ createdAt }: Message, error: unknown): boolean {
  if (error instanceof AttachmentError || Date.now() - createdAt > PATIENCE_MS) return false;
  if (error instanceof HangarError) return ["connect_failed", "timed_out", "agent_not_responding"].includes(error.code);
  return true;
}
