import type { AssistantMessage, FilePartInput, TextPartInput } from "@opencode-ai/sdk/v2";
import type { Run } from "../../runner.ts";

/** Gives OpenCode one message. Resolves with its last reply, once all that it did has been reported. */
export type Send = (parts: (TextPartInput | FilePartInput)[]) => Promise<AssistantMessage>;

/** Has the fallback model answer from now on. False if there is none. */
export type FallBack = () => boolean;

/** Has OpenCode work on the run's prompt, and decides how that ended. Returns why the run failed, if it did. */
export async function workToEnd(run: Run, send: Send, fallBack: FallBack): Promise<string | undefined> {
  const { context, text } = run.prompt;
  const unseen: TextPartInput[] = context ? [{ type: "text", text: context, synthetic: true }] : [];
  const pictures = run.pictures.map(
    ({ name, mime, url }): FilePartInput => ({ type: "file", filename: name, mime, url }),
  );
  let reply = await send([...unseen, ...pictures, { type: "text", text }]);
  // The model never sees a message with no parts: it just takes up the history.
  if (reply.error && run.modelIsDown && !run.stopped.signal.aborted && fallBack()) reply = await send([]);
  return reply.error && (run.modelFault ?? describe(reply.error));
}

function describe({ name, data }: NonNullable<AssistantMessage["error"]>): string {
  return "message" in data && typeof data.message === "string" ? data.message : name;
}
