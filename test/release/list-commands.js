// Loaded before the hangar command, which then prints all that it takes, in place of running.
import { Command } from "commander";

const placeholderOf = ({ required, optional, variadic }) =>
  (required ? " <>" : optional ? " []" : "") + (variadic ? "..." : "");

function linesOf(command, parent) {
  const path = `${parent} ${command.name()}`.trim();
  const withChoices = (line, { argChoices = [] }) => [line, ...argChoices.map((choice) => `${line} ${choice}`)];
  const needed = command.registeredArguments.filter(({ required }) => required).length;
  const mandatory = command.options.filter((option) => option.mandatory).map(({ long }) => long);
  return [
    `${path} needs ${[`${needed} arguments`, ...mandatory].join(", ")}`,
    ...command.aliases().map((alias) => `${path} is also ${alias}`),
    ...command.registeredArguments.flatMap((argument, at) =>
      withChoices(`${path} argument ${at + 1}${argument.variadic ? "..." : ""}`, argument),
    ),
    ...command.options.flatMap((option) =>
      [option.long, option.short, option.envVar]
        .filter(Boolean)
        .flatMap((flag) => withChoices(`${path} ${flag}${placeholderOf(option)}`, option)),
    ),
    ...command.commands.flatMap((inner) => linesOf(inner, path)),
  ];
}

Command.prototype.parseAsync = async function list() {
  console.log(JSON.stringify(linesOf(this, "")));
};
