import type { AskRequest, Question } from "../../../sandbox/link/protocol.ts";
import { commonMark } from "../text/markup.ts";

export type Decision = "once" | "always" | "reject";

const MAX_PARAMETERS_LENGTH = 3000;
const KEYWORDS: [Decision, string[]][] = [
  ["once", ["yes", "y", "approve", "ok", "1"]],
  ["always", ["always", "2"]],
  ["reject", ["no", "n", "reject", "cancel", "3"]],
];

/** As phones type it: with a capital, a full stop or wide digits. */
const normal = (text: string) =>
  text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/^[\s"'“”*_]{1,9}|[\s"'“”*_.!]{1,9}$/g, "");

export const decisionIn = (text: string) => KEYWORDS.find(([, words]) => words.includes(normal(text)))?.[0];

export function confirmationOf({ permission, patterns, metadata }: AskRequest & { kind: "permission" }): string {
  const named = patterns.filter((pattern) => pattern !== "*");
  const shown = metadata.input ?? (Object.keys(metadata).length > 0 ? metadata : named);
  const parameters = JSON.stringify(shown, null, 2);
  const left = parameters.length - MAX_PARAMETERS_LENGTH;
  return [
    "**Tool Confirmation Required**",
    `The agent wants to use: ${commonMark.code(permission.replace(/^hangar_/, ""))}`,
    `Parameters:\n${commonMark.block(parameters.slice(0, MAX_PARAMETERS_LENGTH), "json")}`,
    ...(left > 0 ? [`**${left} more characters are not shown.** The console has them all.`] : []),
    'Reply:\n- "yes" to approve this action\n- "always" to approve this tool for the session\n- "no" to reject it',
  ].join("\n\n");
}

export function choicesOf({ question, options, multiSelect }: Question): string {
  if (options.length === 0) return question;
  const lines = options.map(({ label, description }, at) =>
    `${at + 1}. ${commonMark.text([label, description].filter(Boolean).join(": "))}`.replace(/\s+/g, " "),
  );
  const how = multiSelect ? "one or more numbers" : "a number";
  return `${question}\n\n${lines.join("\n")}\n\nReply with ${how}, or in your own words.`;
}

/** The labels that a reply picks, by name or by number, or else the reply itself. */
export function answerIn(text: string, { options, multiSelect }: Question): string[] {
  const numbered = normal(text)
    .split(/(?:[\s,;]|and)+/)
    .map((word) => (/^\d+$/.test(word) ? options[Number(word) - 1]?.label : undefined));
  if (numbered.every((label) => label !== undefined) && (multiSelect || numbered.length === 1))
    return [...new Set(numbered)];
  return [options.find(({ label }) => normal(label) === normal(text))?.label ?? text.trim()];
}
