import type { Command } from "commander";
import { columns, show } from "./output.ts";
import { type Remote, remoteCommand, withAgent } from "./remote.ts";

export function addSessionCommands(program: Command): void {
  const sessions = program.command("sessions").description("list, rename and delete an agent's sessions");

  remoteCommand(sessions, "list <agent>", "list sessions, oldest first").action(
    withAgent(async (hangar, agentId, options: Remote) => {
      const all = await hangar.agents.sessions(agentId);
      const rows = all.map(({ id, busy, createdAt, title }) => [id, busy ? "busy" : "idle", createdAt, title]);
      show(options, all, columns([["ID", "STATE", "CREATED", "TITLE"], ...rows]));
    }),
  );

  remoteCommand(sessions, "rename <agent> <session> <title>", "give a session another title").action(
    withAgent(async (hangar, agentId, sessionId: string, title: string, options: Remote) => {
      show(options, await hangar.sessions.rename(agentId, sessionId, title), `Renamed ${sessionId}.`);
    }),
  );

  remoteCommand(sessions, "delete <agent> <session>", "delete an idle session, with its messages and links").action(
    withAgent(async (hangar, agentId, sessionId: string, options: Remote) => {
      show(options, await hangar.sessions.delete(agentId, sessionId), `Deleted ${sessionId}.`);
    }),
  );
}
