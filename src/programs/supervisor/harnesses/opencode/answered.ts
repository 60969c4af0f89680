import type { Message } from "@opencode-ai/sdk/v2";
import type { OpenCode, OpenCodeEvent } from "./server.ts";

/**
 * Knows when a session's model has given its whole answer. If that answer filled the context, OpenCode summarizes,
 * which is good, and then has the model "continue", whose reply would take the place of the answer.
 */
export function watchAnswer(opencode: OpenCode, session: string) {
  let answered = false;
  let steered = false;
  const steeringIds = new Set<string>();

  return {
    isGiven: () => answered,
    noteSteering: () => void (steered = true),
    awaitReplyTo: (messageId: string) => void steeringIds.add(messageId),

    onEvent(event: OpenCodeEvent) {
      const part = event.type === "message.part.updated" ? event.properties.part : undefined;
      if (part?.type !== "step-finish" || answered) return;
      answered = part.reason === "stop" && !steered;
      steered = false;
    },

    /** Whether the model call in progress is that needless one. Events can lag behind a call, so it asks. */
    async isCallNeedless(): Promise<boolean> {
      if (!answered) return false;
      const [latest] = await opencode.call<{ info: Message }[]>("GET", `/session/${session}/message?limit=1`);
      // A message that was stored just as a tool ended has missed one call, whose reply was not the last after all.
      if (latest?.info.role === "assistant" && steeringIds.has(latest.info.parentID)) answered = false;
      return answered && latest?.info.summary !== true;
    },
  };
}
