import { InvalidArgumentError, Option } from "commander";
import type { NewMessage } from "../client/index.ts";
import { messageOf, SetupError } from "../platform/errors.ts";
import { decodeText } from "../platform/text.ts";
import { readInput } from "./input.ts";

export interface MessageChoices {
  agent?: string;
  model?: string;
  attach?: string[];
  schema?: string;
  runLabel?: Record<string, string>;
  steer?: boolean;
  whenReady?: boolean;
}

function addLabel(text: string, labels: Record<string, string> = {}) {
  const [, key, value] = /^([^=:]+)[=:](.*)$/s.exec(text) ?? [];
  if (key === undefined || value === undefined) throw new InvalidArgumentError("Expected key=value.");
  return { ...labels, [key]: value };
}

export const runLabelOption = (flag: string, help: string) =>
  new Option(`${flag} <key=value>`, `${help}; may be repeated`).argParser(addLabel);

export const messageOptions = () => [
  new Option("--attach <path>", "send a file of the workspace, a picture as a picture; may be repeated").argParser(
    (path, all: string[] = []) => [...all, path],
  ),
  new Option("--schema <file>", "a JSON Schema; stdout then holds only the result that fits it"),
  runLabelOption("--run-label", "label the run"),
  new Option("--steer", "give the prompt to the session's running turn"),
  new Option("--when-ready", "wait for an agent that is still starting"),
];

async function readSchema(file: string): Promise<Record<string, unknown>> {
  const text = decodeText(await readInput(file), file);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new SetupError(`${file} is not JSON: ${messageOf(error)}`);
  }
}

/** All of a message but its text and its session. */
export async function messageFields(choices: MessageChoices): Promise<Omit<NewMessage, "message">> {
  return {
    // A new agent has that model for its own.
    model: choices.agent === undefined ? undefined : choices.model,
    files: choices.attach,
    outputSchema: choices.schema === undefined ? undefined : await readSchema(choices.schema),
    labels: choices.runLabel,
    delivery: choices.steer ? "steer" : undefined,
    whenReady: choices.whenReady,
  };
}
