import type { Command } from "commander";
import type { Client } from "../client/index.ts";
import { requireSome } from "./agent-changes.ts";
import { withOptions } from "./new-agent.ts";
import { columns, show } from "./output.ts";
import { connect, remoteCommand } from "./remote.ts";
import { budgetChanges, changedBudgetOptions, describeBudget } from "./values.ts";

const describe = (organization: Awaited<ReturnType<Client["organization"]["get"]>>) =>
  columns([
    ["Name", organization.name],
    ["Spent", describeBudget(organization)],
  ]);

export function addOrganizationCommands(program: Command): void {
  const group = program.command("organization").description("show and change the organization's budget");

  remoteCommand(group, "show", "show what it has spent").action(async (options) => {
    const organization = await connect(options).organization.get();
    show(options, organization, describe(organization));
  });

  withOptions(remoteCommand(group, "update", "change its budget"), changedBudgetOptions()).action(async (options) => {
    const organization = await connect(options).organization.update(requireSome(budgetChanges(options)));
    show(options, organization, describe(organization));
  });
}
