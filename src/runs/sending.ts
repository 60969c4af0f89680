import type { Agents } from "../agents/agents.ts";
import { type Connection, pathWith } from "../agents/connection.ts";
import { loadAgent } from "../agents/store.ts";
import type { Platform } from "../platform/platform.ts";
import { Refusal } from "../sandbox/link/link.ts";
import type { EventLog } from "./events.ts";
import { featuresNeededBy, promptFor, tooOldFor } from "./prompts.ts";
import { markForgotten, sessionsToForget } from "./session-changes.ts";
import { undeliveredSteers } from "./steers.ts";
import { endRuns, markUnheard, type Run } from "./store.ts";

const NOT_FORGOTTEN = "This conversation was deleted, and the agent has not yet forgotten it. Restart the agent.";

/** What the dispatcher sends to a supervisor that may be of an earlier release. All of it is harmless to repeat. */
export function createSending(
  { db, log: logger, settings }: Pick<Platform, "db" | "log" | "settings">,
  agents: Pick<Agents, "modelOf">,
  log: EventLog,
) {
  const refuse = (run: Run, cause: string) =>
    log.write(run.agentId, async (writer) => {
      await endRuns(writer, ({ id }) => id === run.id, "failed", cause);
      await markUnheard(writer.tx, run);
    });

  return {
    async sendPrompt(connection: Connection, run: Run): Promise<void> {
      const agent = await loadAgent(db, run.agentId);
      if (!agent) return;
      // A thread's next message gets the id of its deleted session again, and must not find the old history.
      if ((await sessionsToForget(db, agent.id)).includes(run.sessionId)) return refuse(run, NOT_FORGOTTEN);
      const prompt = await promptFor({ db, settings, agents }, agent, run);
      const lacking = featuresNeededBy(prompt).find((feature) => !connection.features.includes(feature));
      if (lacking) return refuse(run, tooOldFor(lacking));
      await connection.prompt(run.id, prompt);
    },

    async sendSteers(connection: Connection, run: Run): Promise<void> {
      if (!connection.features.includes("steer")) return;
      for (const { id, text } of await undeliveredSteers(db, run))
        await connection.call("PUT", pathWith("/steer", { id: run.id }), { id, text });
    },

    async sendDeletions(connection: Connection, agentId: string): Promise<void> {
      if (!connection.features.includes("forget")) return;
      for (const id of await sessionsToForget(db, agentId)) {
        try {
          await connection.call("DELETE", pathWith("/session", { id }));
          await markForgotten(db, agentId, id);
        } catch (err) {
          // The agent's other sessions go on, and this one is tried again with the next dispatch.
          if (!(err instanceof Refusal)) throw err;
          logger.warn({ err, agentId, sessionId: id }, "a harness could not forget a session");
        }
      }
    },
  };
}
