import { getAgent } from "../../../agents/store.ts";
import { HangarError } from "../../../platform/errors.ts";
import { findRun } from "../../../runs/store.ts";
import { holderOfRun } from "../../../runs/transfer.ts";
import type { Core, Live } from "../instances/live.ts";
import { keepsStrangersOut } from "../instances/targets.ts";
import { withLinkedFiles } from "../outbox/linked-files.ts";
import { respond } from "../outbox/respond.ts";
import { takeAsReply, tendAsks } from "./asks.ts";
import { AttachmentError } from "./attachments.ts";
import { dispatch } from "./dispatch.ts";
import { contentOf, type Message, openMessages } from "./messages.ts";
import { admit } from "./senders.ts";

/** A run's events wake its thread. This catches what has none, such as its agent's deletion. */
const RECHECK_MS = 30_000;
const RETRY_MS = 2000;
/** For this long after its arrival, a message whose files cannot be fetched or whose agent cannot be reached is tried again. */
const PATIENCE_MS = 120_000;

/** A stranger is not told the cause, which can quote the server's logs. */
function fail(core: Core, live: Live, message: Message, error: unknown) {
  const cause = live.explain(error);
  const trusted = keepsStrangersOut(live) || message.userId !== null;
  const markdown =
    error instanceof AttachmentError ? cause : `Sorry, I could not answer that.${trusted ? ` ${cause}` : ""}`;
  return respond(core, live, message, { status: "failed", prompt: null, error: cause }, { kind: "failure", markdown });
}

/** Answers a message whose run has ended. Otherwise returns when to look again. */
async function follow(core: Core, live: Live, message: Message): Promise<number | undefined> {
  const { db } = core;
  if (message.runId === null)
    return fail(core, live, message, "The server stopped during the call, which is not repeated.");
  const agentId = await holderOfRun(db, live.organizationId, message.runId);
  const run = agentId ? await findRun(db, agentId, message.runId) : undefined;
  if (!run) return fail(core, live, message, "The agent was deleted.");
  if (run.endedAt !== null && run.status !== "succeeded") return fail(core, live, message, run.error);

  const agent = await getAgent(db, live.organizationId, run.agentId);
  if (run.endedAt === null) {
    const expiresAt = await tendAsks(core, live, message, agent).catch((error) => {
      // Someone has just answered it in the console.
      if (error instanceof HangarError) return Date.now() + RETRY_MS;
      throw error;
    });
    return Math.min(expiresAt ?? Infinity, Date.now() + RECHECK_MS);
  }
  const answer = await withLinkedFiles(core, agent, run.output ?? "");
  return respond(core, live, message, { status: "answered", prompt: null }, { kind: "answer", ...answer });
}

async function begin(core: Core, live: Live, received: Message, shutdown: AbortSignal): Promise<void> {
  const message = await admit(core, live, received);
  if (message && !(await takeAsReply(core, live, message))) await dispatch(core, live, message, shutdown);
}

/** Takes each open message of a thread as far as it can go, oldest first. Returns when to come back, if at all. */
export async function advance(
  core: Core,
  live: Live,
  thread: string,
  shutdown: AbortSignal,
): Promise<number | undefined> {
  const open = openMessages(core.db, live.id).selectAll().where("thread", "=", thread).orderBy("seq").limit(1);
  let againAt = Infinity;
  for (let after = 0; ; ) {
    shutdown.throwIfAborted();
    const row = await open.where("seq", ">", after).executeTakeFirst();
    if (!row) return Number.isFinite(againAt) ? againAt : undefined;
    const message = { ...row, content: contentOf(live, row) };
    try {
      if (row.status === "received") await begin(core, live, message, shutdown);
      else {
        againAt = Math.min(againAt, (await follow(core, live, message)) ?? Infinity);
        after = row.seq;
      }
    } catch (error) {
      shutdown.throwIfAborted();
      if (!mayPass(message, error)) await fail(core, live, message, error);
      else return Date.now() + Math.max(RETRY_MS, (Date.now() - row.createdAt) / 2);
    }
  }
}

function mayPass({ createdAt }: Message, error: unknown): boolean {
  if (error instanceof AttachmentError || Date.now() - createdAt > PATIENCE_MS) return false;
  if (error instanceof HangarError) return ["connect_failed", "timed_out", "agent_not_responding"].includes(error.code);
  return true;
}
