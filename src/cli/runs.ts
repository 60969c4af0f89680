import { type Command, Option } from "commander";
import type { RunFilter, RunSummary } from "../client/index.ts";
import { runLabelOption } from "./message-options.ts";
import { columns, note, show } from "./output.ts";
import { type Remote, remoteCommand, withAgent } from "./remote.ts";

type ListOptions = Remote &
  Pick<RunFilter, "status"> & { session?: string; label?: RunFilter["labels"]; limit: string };

const STATUSES = ["queued", "running", "waiting", "succeeded", "failed", "aborted"];

const costOf = ({ cost }: RunSummary) => (cost === null ? "-" : `$${cost.toFixed(4)}`);
const senderOf = ({ endUser, origin }: RunSummary) => (endUser ? `${endUser.realm}:${endUser.id}` : origin);
const tokensOf = ({ tokens: { input, output, reasoning, cache } }: RunSummary) =>
  input + output + reasoning + cache.read + cache.write;

function describe(run: RunSummary): string {
  const rows = [
    ["Id", run.runId],
    ["Session", run.sessionId],
    ["Status", run.status + (run.error ? `: ${run.error}` : "")],
    ["Sender", senderOf(run)],
    ["Model", run.model],
    ...Object.entries(run.labels).map(([key, value]) => ["Label", `${key}=${value}`]),
    ...run.files.map((path) => ["File", path]),
    ["Created", run.createdAt],
    ["Started", run.startedAt],
    ["Ended", run.endedAt],
    ["Tokens", tokensOf(run)],
    ["Cost", costOf(run)],
    ["Result", run.result === null ? null : JSON.stringify(run.result)],
  ];
  return columns(rows.filter((row): row is string[] => row[1] !== null));
}

export function addRunsCommands(program: Command): void {
  const runs = program.command("runs").description("list, show and cancel an agent's runs");

  remoteCommand(runs, "list <agent>", "list runs, newest first")
    .option("--session <id>", "only this session's")
    .addOption(new Option("--status <status>", "only those with this status").choices(STATUSES))
    .addOption(runLabelOption("--label", "only those with this label"))
    .option("-n, --limit <number>", "how many, up to 1000", "20")
    .action(
      withAgent(async (hangar, agentId, options: ListOptions) => {
        const { session: sessionId, status, label: labels, limit } = options;
        const page = await hangar.runs.list(agentId, { sessionId, status, labels, limit: Number(limit) });
        const rows = page.runs.map((run) => [
          run.runId,
          run.status,
          run.createdAt,
          tokensOf(run),
          costOf(run),
          senderOf(run),
        ]);
        show(options, page.runs, columns([["ID", "STATUS", "CREATED", "TOKENS", "COST", "SENDER"], ...rows]));
        if (page.nextCursor) note("There are older ones. Raise --limit to see them.");
      }),
    );

  remoteCommand(runs, "show <agent> <run>", "show a run's times, sender, cost and result").action(
    withAgent(async (hangar, agentId, runId: string, options: Remote) => {
      const run = await hangar.runs.get(agentId, runId);
      show(options, run, describe(run));
    }),
  );

  remoteCommand(runs, "cancel <agent> <run>", "abort one run, and let the others go on").action(
    withAgent(async (hangar, agentId, runId: string, options: Remote) => {
      const run = await hangar.runs.cancel(agentId, runId);
      show(options, run, run.cancelled ? `Cancelled ${runId}.` : `${runId} had already ended: ${run.status}.`);
    }),
  );
}
