import type { Run } from "../../runner.ts";
import type { OpenCodeEvent } from "./server.ts";

const MAX_IDLE_COMPACTIONS = 3;

/** Returns a listener that stops a run which OpenCode would go on with for ever. */
export function watchLimits(run: Run, canFallBack: () => boolean) {
  let failingSince: number | undefined;
  /** How often each of the run's sessions has been summarized since it last called a tool. */
  const compactions = new Map<string, number>();

  /** OpenCode tries a reply that broke off five more times, whatever the deadline. A fallback takes over only after those. */
  function limitRetries({ attempt, message, next }: { attempt: number; message: string; next: number }) {
    failingSince ??= Date.now();
    if (next - failingSince <= run.prompt.retrySeconds * 1000 || canFallBack()) return;
    run.stopped.abort(
      `Gave up on the model after ${attempt} ${attempt === 1 ? "try" : "tries"}. ${run.modelFault ?? message}`,
    );
  }

  /** If its own instructions all but fill the context, OpenCode summarizes and answers again for ever. */
  function limitCompactions(sessionId: string) {
    const count = (compactions.get(sessionId) ?? 0) + 1;
    compactions.set(sessionId, count);
    if (count < MAX_IDLE_COMPACTIONS) return;
    run.stopped.abort(
      `The model's context is too small for this agent: it was still full after ${count} summaries. ` +
        "Use a model with a longer one, or a shorter prompt and fewer tools.",
    );
  }

  return (event: OpenCodeEvent, sessionId: string) => {
    switch (event.type) {
      case "message.updated": {
        const { info } = event.properties;
        if (info.role === "assistant" && info.time.completed) failingSince = undefined;
        return;
      }
      case "message.part.updated": {
        const { part } = event.properties;
        if (part.type === "tool" && part.state.status === "running") compactions.delete(sessionId);
        return;
      }
      case "session.compacted":
        return limitCompactions(sessionId);
      case "session.status":
        if (event.properties.status.type === "retry") limitRetries(event.properties.status);
    }
  };
}
