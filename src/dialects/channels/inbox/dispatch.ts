import { type Callee, textOf } from "../../../catalog/workflows/callees.ts";
import { invalid } from "../../../platform/errors.ts";
import { idFrom } from "../../../platform/ids.ts";
import { ASK_MEMBERS, type AskPolicy } from "../../../runs/ask-policy.ts";
import { nameOf } from "../../../runs/end-users.ts";
import { describeFile, keepFile } from "../files.ts";
import type { Live } from "../instances/live.ts";
import { parseTarget, requireTarget } from "../instances/targets.ts";
import type { Respond } from "../outbox/respond.ts";
import type { Parts } from "../parts.ts";
import { eachAttachment, type HandOver, hasWorkspace } from "./attachments.ts";
import { type Message, updateMessage } from "./messages.ts";
import { actorOf, senderOf, withConsents } from "./senders.ts";

const HOW_TO_SEND_FILES = "To send a file back, link to its path in the workspace, as in `[report](./report.pdf)`.";

const ASK_SENDER: AskPolicy = { permission: "sender", question: "sender", stopsIfIgnored: true };

/** The same at each attempt, so that a restart finds the run that it began. */
const runIdOf = ({ instanceId, seq }: Message) => idFrom("run", `channel ${instanceId} ${seq}`);
const sessionKeyOf = ({ instanceId, thread }: Message) => `channel ${instanceId} ${thread}`;

export type Dispatch = ReturnType<typeof createDispatch>;

interface Needs extends Pick<Parts, "db" | "publicUrl" | "apps" | "runs" | "tools" | "automation"> {
  handOver: HandOver;
  respond: Respond;
}

export function createDispatch({ db, publicUrl, apps, runs, tools, automation, handOver, respond }: Needs) {
  /** Gives a message to the instance's target. */
  async function dispatch(live: Live, message: Message, shutdown: AbortSignal): Promise<void> {
    let target: Callee;
    try {
      if (live.target === null) throw invalid("no_target", "This channel has no downStreamResourceId.");
      target = parseTarget(live.target);
      await requireTarget({ automation }, live, target);
    } catch (error) {
      await live.note("target", error);
      throw error;
    }
    await live.note("target");
    await (target.app !== undefined
      ? startRun(live, message, String(target.app))
      : invoke(live, message, target, shutdown));
  }

  async function startRun(live: Live, message: Message, target: string): Promise<void> {
    const { sender, files } = message.content;
    const text = message.content.text.trim() || files.map(({ name }) => name).join(", ");
    const to = apps.recipient(target);
    const address = {
      actor: actorOf(live, message),
      endUser: senderOf(live, message),
      session: { key: sessionKeyOf(message) },
    };

    const agent = await runs.locate(to, address);
    const from = sender?.name ? `, from someone who goes by ${JSON.stringify(sender.name.slice(0, 100))}` : "";
    const notes = [
      `This message came through ${live.adapter.name}${from}.`,
      ...(await handOver(live, message, agent)),
      ...(hasWorkspace(agent) ? [HOW_TO_SEND_FILES] : []),
    ];
    await runs.submit({
      to,
      ...address,
      origin: live.type === "cron" ? "schedule" : "channel",
      // With nobody to ask, an ask waits in the console.
      asks: message.sender === null ? ASK_MEMBERS : ASK_SENDER,
      text,
      context: `<channel>\n${notes.join("\n")}\n</channel>\n\n`,
      runId: runIdOf(message),
      async alongside(tx, run) {
        await updateMessage(tx, message, { status: "running", runId: run.id, userId: message.userId });
        await tx.deleteFrom("channelFiles").where("messageSeq", "=", message.seq).execute();
      },
    });
  }

  async function invoke(live: Live, message: Message, target: Callee, signal: AbortSignal) {
    const { text, sender, payload } = message.content;
    const files = await eachAttachment({ db }, live, message, async (file) =>
      describeFile({ publicUrl }, await keepFile(db, message.seq, file)),
    );
    const sessionId = idFrom("ses", sessionKeyOf(message));
    const inputs = { ...payload, ...(files.length > 0 && { files }), message: text, sender: sender?.id, sessionId };
    const isFunction = target.function !== undefined;
    // A workflow's run is found again after a restart. A function's call is not, so it is marked as begun, and let finish.
    if (isFunction) await updateMessage(db, message, { status: "running" });
    const context = {
      id: runIdOf(message),
      sessionId,
      endUser: nameOf(senderOf(live, message)),
      signal: isFunction ? undefined : signal,
    };
    const result = await automation.invoke(actorOf(live, message), target, inputs, context);
    await respond(
      live,
      message,
      { status: "answered", userId: message.userId },
      { kind: "answer", markdown: await withConsents({ tools }, live, message, textOf(result)) },
    );
  }

  return dispatch;
}
