import { Command } from "commander";
import { addRemoteCommands } from "./cli/commands.ts";
import { explainRefusal } from "./cli/remote.ts";
import { ApiError } from "./client/index.ts";
import { codeOf, HangarError, SetupError } from "./platform/errors.ts";
import { manifest } from "./platform/paths.ts";
import { isDiskFull } from "./platform/reserve.ts";
import { RuntimeUnreachable } from "./sandbox/runtime.ts";

const settings = async () => (await import("./platform/settings.ts")).readSettings(process.env);
const progress = (line: string) => console.error(line);

/** Lets a long command clean up after Ctrl-C. */
function interruption(): AbortSignal {
  const interrupted = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => interrupted.abort());
  return interrupted.signal;
}

const program = new Command("hangar")
  .description("A self-hosted control plane for coding agents.")
  .version(manifest.version)
  .helpCommand(false)
  .showHelpAfterError();

program.commandsGroup("With a running server (HANGAR_URL and HANGAR_TOKEN):");
addRemoteCommands(program);

// Each command loads only what it needs.
program.commandsGroup("On the server's host (settings come from the environment and config/hangar.env):");
program
  .command("serve")
  .description("run the server")
  .action(async () => (await import("./operator/serve.ts")).serve(await settings()));

program
  .command("doctor")
  .description("check this installation, and say how to fix what is wrong")
  .action(async () => {
    const { examine, report } = await import("./operator/doctor/doctor.ts");
    const findings = await examine(process.env);
    console.log(report(findings));
    if (findings.some(({ level }) => level === "problem")) process.exitCode = 1;
  });

program
  .command("backup")
  .description("write the data folder and every agent's files to one archive, while the server runs")
  .argument("<file>", "a new .tar.gz file, or - for stdout")
  .option("--no-key", "leave the master key out")
  .action(async (file, { key }) => {
    const { backup } = await import("./operator/backup/backup.ts");
    await backup(await settings(), file, { key, progress, signal: interruption() });
  });

program
  .command("restore")
  .description("fill an empty data folder from a backup")
  .argument("<file>", "the backup, or - for stdin")
  .action(async (file) => {
    const { restore } = await import("./operator/backup/restore.ts");
    await restore(await settings(), file, { progress, signal: interruption() });
  });

program
  .command("drain")
  .description("move a Swarm node's agents, with their files, to the other nodes, and give it no more")
  .argument("<node>", "its host name or id, as in docker node ls")
  .option("--wait <seconds>", "how long an agent that is at work may go on before it is moved anyway", "600")
  .option("--undo", "let the node take agents again")
  .action(async (node, options) => {
    const { drain } = await import("./operator/drain.ts");
    await drain(await settings(), node, { ...options, progress, signal: interruption() });
  });

program
  .command("rotate-key")
  .description("replace the master key, while the server is stopped")
  .option("--key-file <file>", "take the new key from this file, rather than make one")
  .action(async ({ keyFile }) =>
    progress(await (await import("./operator/rotate-key.ts")).rotateKey(await settings(), keyFile)),
  );

program
  .command("token")
  .description("print a new API token for an organization's owner")
  .option("--organization <id>", "the organization's number (default: the first)")
  .option("--label <text>", "its name in the list of tokens", "Made on the host")
  .action(async (options) =>
    console.log(await (await import("./operator/token.ts")).issueToken(await settings(), options)),
  );

program
  .command("plan")
  .description("show or set an organization's limits on publishing and on agents")
  .option("--organization <id>", "the organization's number", "1")
  .option("--monthly-tokens <count>", "model tokens in a calendar month, or unlimited")
  .option("--keys <count>", "publishing keys, or unlimited")
  .option("--agents <count>", "agents running at once, or default")
  .action(async (options) =>
    console.log(await (await import("./operator/plan.ts")).changePlan(await settings(), options)),
  );

program
  .command("reset-password")
  .description("print a link at which a user chooses a new password; it works once, within an hour")
  .argument("<email>")
  .action(async (email) =>
    console.log(await (await import("./operator/reset-password.ts")).resetLink(await settings(), email)),
  );

program
  .command("restore-access")
  .description("let a locked-out owner back in: exclude them from SSO, remove their second factors, print a reset link")
  .argument("<email>")
  .action(async (email) => {
    const { restoreAccessOf } = await import("./operator/restore-access.ts");
    console.log(await restoreAccessOf(await settings(), email.trim()));
  });

try {
  await program.parseAsync();
} catch (error) {
  console.error(explain(error));
  process.exit(1);
}

/** A stack trace is for faults in Hangar, not for those that the operator can mend. */
function explain(error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  if (error.name === "AbortError") return "hangar: Interrupted.";
  if (error instanceof ApiError) return `hangar: ${explainRefusal(error)}`;
  if (isDiskFull(error)) return "hangar: The disk is full. Make room, and try again.";
  const expected = [SetupError, HangarError, RuntimeUnreachable].some((kind) => error instanceof kind);
  if (expected) return `hangar: ${error.message}`;
  const ofTheSystem = "syscall" in error || /^SQLITE_(CANTOPEN|CORRUPT|NOTADB|READONLY)/.test(codeOf(error) ?? "");
  return ofTheSystem ? `hangar: ${error.message}. \`hangar doctor\` may name the fix.` : error;
}
