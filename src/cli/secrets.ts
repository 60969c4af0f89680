import type { Command } from "commander";
import type { Client } from "../client/index.ts";
import { SetupError } from "../platform/errors.ts";
import { requireSome } from "./agent-changes.ts";
import { readInput, readSecret } from "./input.ts";
import { withOptions } from "./new-agent.ts";
import { columns, show } from "./output.ts";
import { connect, remoteCommand } from "./remote.ts";
import { budgetChanges, budgetOptions, changedBudgetOptions, describeBudget } from "./values.ts";

const WHEN = "An agent gets the change at its next start or restart.";

async function scopeIdOf(hangar: Client, scope: string): Promise<string> {
  const found = (await hangar.scopes.list()).find(({ id, name }) => id === scope || name === scope);
  if (!found) throw new SetupError(`There is no scope "${scope}". \`hangar scopes list\` shows them.`);
  return found.id;
}

const placeOf = async (hangar: Client, scope: string | undefined) =>
  scope === undefined ? {} : { scopeId: await scopeIdOf(hangar, scope) };

const describe = (scope: Awaited<ReturnType<Client["scopes"]["get"]>>) =>
  columns([
    ["Id", scope.id],
    ["Name", scope.name],
    ["Secrets", scope.organizationSecrets ? "its own and the organization's" : "its own"],
    ["Spent", describeBudget(scope)],
  ]);

export function addSecretCommands(program: Command): void {
  const secrets = program.command("secrets").description("list, set, import and delete secrets");
  const command = (usage: string, description: string) =>
    remoteCommand(secrets, usage, description).option("--scope <scope>", "a scope's id or name (default: none)");

  command("list", "list secrets, without their values").action(async (options) => {
    const hangar = connect(options);
    const all = await hangar.secrets.list(await placeOf(hangar, options.scope));
    const rows = all.map(({ key, inject, updatedAt }) => [key, inject ? "yes" : "no", updatedAt]);
    show(options, all, columns([["KEY", "INJECTED", "UPDATED"], ...rows]));
  });

  command("set <key>", "create or replace a secret; the value is read from stdin, so no history keeps it")
    .option("--inject", "put it in containers, which is the default for a new one")
    .option("--no-inject", "keep it out of every container")
    .option("--hosts <hosts>", "give agents a placeholder, filled in only for these hosts, with commas between")
    .action(async (key: string, options) => {
      if (key.includes("="))
        throw new SetupError("Give the key alone. The value is then asked for, or read from stdin.");
      const hangar = connect(options);
      const place = await placeOf(hangar, options.scope);
      const value = await readSecret(key);
      if (!value) throw new SetupError("The value is empty, so nothing was saved.");
      const hosts = options.hosts?.split(/[\s,]+/).filter(Boolean);
      show(
        options,
        await hangar.secrets.set({ key, value, inject: options.inject, hosts }, place),
        `Saved ${key}. ${WHEN}`,
      );
    });

  command("import <file>", "save every variable of a .env file, or none; - is stdin").action(async (file, options) => {
    const hangar = connect(options);
    const saved = await hangar.secrets.import(await readInput(file), await placeOf(hangar, options.scope));
    const rows = (["created", "replaced"] as const).flatMap((outcome) => saved[outcome].map((key) => [outcome, key]));
    show(options, saved, `${columns(rows)}\n${WHEN}`);
  });

  command("delete <key>", "delete a secret").action(async (key, options) => {
    const hangar = connect(options);
    show(options, await hangar.secrets.delete(key, await placeOf(hangar, options.scope)), `Deleted ${key}. ${WHEN}`);
  });

  const scopes = program
    .command("scopes")
    .description("list, create and change scopes, which group secrets and agents");

  remoteCommand(scopes, "list", "list scopes").action(async (options) => {
    const all = await connect(options).scopes.list();
    show(options, all, columns([["ID", "NAME"], ...all.map(({ id, name }) => [id, name])]));
  });

  const sharing = "give its agents the organization's secrets too";

  withOptions(remoteCommand(scopes, "create <name>", "create a scope, and print its id"), budgetOptions())
    .option("--organization-secrets", sharing)
    .action(async (name, options) => {
      const { organizationSecrets } = options;
      const scope = await connect(options).scopes.create(name, { organizationSecrets, ...budgetChanges(options) });
      show(options, scope, scope.id);
    });

  remoteCommand(scopes, "show <scope>", "show a scope, and what it has spent").action(async (idOrName, options) => {
    const hangar = connect(options);
    const scope = await hangar.scopes.get(await scopeIdOf(hangar, idOrName));
    show(options, scope, describe(scope));
  });

  withOptions(remoteCommand(scopes, "update <scope>", "change a scope"), changedBudgetOptions())
    .option("--name <name>", "a new name")
    .option("--organization-secrets", sharing)
    .option("--no-organization-secrets", "give them its own alone")
    .action(async (idOrName, options) => {
      const hangar = connect(options);
      const { name, organizationSecrets } = options;
      const changes = requireSome({ name, organizationSecrets, ...budgetChanges(options) });
      const scope = await hangar.scopes.update(await scopeIdOf(hangar, idOrName), changes);
      show(options, scope, describe(scope));
    });
}
