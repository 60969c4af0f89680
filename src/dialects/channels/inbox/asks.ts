import type { Agent } from "../../../agents/store.ts";
import { markShown, type PublicAsk, pendingAsks } from "../../../runs/asks.ts";
import { findRunIn, type Run } from "../../../runs/store.ts";
import type { Live } from "../instances/live.ts";
import { deliveriesOf } from "../outbox/deliveries.ts";
import type { Respond } from "../outbox/respond.ts";
import type { Parts } from "../parts.ts";
import { type Message, type MessageRow, openMessages, updateMessage } from "./messages.ts";
import { answerIn, choicesOf, confirmationOf, decisionIn } from "./prompts.ts";
import { actorOf } from "./senders.ts";

declare module "../../../platform/database.ts" {
  interface Tables {
    /** An "always" holds for one sender in one session, where the agent's own grants would hold for everyone. */
    channelGrants: { sessionId: string; sender: string; permission: string };
  }
}

type Needs = Pick<Parts, "db" | "runs"> & { respond: Respond };

interface Prompt {
  askId: string;
  kind: PublicAsk["kind"];
  shownAt: number;
  /** What the sender has replied: one text for a confirmation, and one for each question. */
  replies: string[];
  /** The number of replies at the time of showing. */
  shownAfter: number;
}

const promptOf = ({ prompt }: MessageRow): Prompt | undefined => JSON.parse(prompt ?? "null") ?? undefined;

/**
 * Takes a message as the reply to what its sender was asked, and says whether it was one. The reply then stands in for
 * the first message, so that the answer goes to the newest address: a platform's older ones expire.
 */
export async function takeAsReply({ db, runs, respond }: Needs, live: Live, message: Message): Promise<boolean> {
  const { text, files } = message.content;
  const open = openMessages(db, live.id).selectAll().where("thread", "=", message.thread);
  // Nobody can be replying to what the platform has refused to show.
  const unseen = deliveriesOf(db, live.id)
    .clearSelect()
    .select("messageSeq")
    .where("status", "=", "pending")
    .where("thread", "=", message.thread)
    .where("kind", "=", "question")
    .where("attempts", ">", 0);
  const waiting = (await open.where("prompt", "is not", null).where("seq", "not in", unseen).execute()).flatMap(
    (row) => {
      const prompt = promptOf(row);
      // What was written before the prompt cannot be a reply to it.
      const awaited = prompt && prompt.shownAt <= message.createdAt && prompt.replies.length === prompt.shownAfter;
      return awaited ? [{ row, prompt }] : [];
    },
  );
  const own = waiting.find(({ row }) => row.sender === message.sender);
  if (!own) {
    if (!decisionIn(text) || !waiting.some(({ prompt }) => prompt.kind === "permission")) return false;
    const markdown = "Only the person who asked for this can approve or reject it.";
    await respond(live, message, { status: "refused" }, { kind: "notice", markdown });
    return true;
  }

  const { row, prompt } = own;
  if (prompt.kind === "permission" ? !decisionIn(text) : files.length > 0) {
    const run = await findRunIn(db, live.organizationId, String(row.runId));
    if (run) await runs.endRun(run.agentId, run.id, "aborted", "Its sender went on to something else.");
    await updateMessage(db, row, { status: "answered", prompt: null });
    return false;
  }
  await db.transaction().execute(async (tx) => {
    const answered = JSON.stringify({ ...prompt, replies: [...prompt.replies, text] });
    await updateMessage(tx, row, { status: "answered", prompt: null });
    await updateMessage(tx, message, { status: "running", runId: row.runId, userId: message.userId, prompt: answered });
  });
  return true;
}

/** Settles a run's asks, or shows the first to the sender. */
export async function tendAsks(
  { db, runs, respond }: Needs,
  live: Live,
  message: Message,
  agent: Agent,
  run: Run,
): Promise<void> {
  const { sender } = message;
  if (sender === null) return;
  const shown = promptOf(message);

  async function settled(ask: PublicAsk, sender: string, replies: string[]): Promise<boolean> {
    const ref = { askId: ask.id };
    if (ask.kind === "question") {
      if (replies.length < ask.questions.length) return false;
      await runs.replyToQuestion(
        actorOf(live, message),
        agent,
        ref,
        ask.questions.map((question, at) => answerIn(replies[at] ?? "", question)),
      );
      return true;
    }
    const grant = { sessionId: ask.sessionId, sender, permission: ask.permission };
    const decision = decisionIn(replies[0] ?? "");
    if (decision === "always") await db.insertInto("channelGrants").orIgnore().values(grant).execute();
    const granted = await db
      .selectFrom("channelGrants")
      .selectAll()
      .where((eb) => eb.and(grant))
      .executeTakeFirst();
    if (!decision && !granted) return false;
    // With a reason the model gets to answer, where a bare refusal ends its turn.
    const reply =
      decision === "reject"
        ? ({ reply: "reject", message: "The user said no." } as const)
        : ({ reply: "once" } as const);
    await runs.replyToPermission(actorOf(live, message), agent, ref, reply);
    return true;
  }

  for (const ask of (await pendingAsks(db, agent.id)).filter(({ runId }) => runId === message.runId)) {
    const prompt = shown?.askId === ask.id ? shown : undefined;
    const replies = prompt?.replies ?? [];
    if (await settled(ask, sender, replies)) continue;

    if (prompt?.shownAfter === replies.length) return;
    const question = ask.kind === "question" ? ask.questions[replies.length] : undefined;
    const markdown = ask.kind === "permission" ? confirmationOf(ask) : question ? choicesOf(question) : "";
    const next: Prompt = { askId: ask.id, kind: ask.kind, shownAt: Date.now(), replies, shownAfter: replies.length };
    await markShown(db, run);
    return respond(live, message, { prompt: JSON.stringify(next) }, { kind: "question", markdown });
  }
  if (shown) await updateMessage(db, message, { prompt: null });
}
