import { z } from "zod";

const actionSchema = z.enum(["allow", "ask", "deny"]);
export type Action = z.infer<typeof actionSchema>;

/** What OpenCode asks about. Tools that Hangar serves are named `hangar_…`. */
const PERMISSIONS = [
  ...["bash", "edit", "read", "glob", "grep", "task", "skill", "todowrite", "question", "webfetch", "websearch", "lsp"],
  ...["external_directory", "doom_loop"],
];
const EDITING_TOOLS = ["write", "patch", "apply_patch"];
const MAX_RULES = 200;

/** The permission that a tool asks for. */
const permissionOf = (tool: string) => (EDITING_TOOLS.includes(tool.toLowerCase()) ? "edit" : tool.toLowerCase());

/** A key with a space, slash or dot cannot be a tool's name. It is a command or a path, for whichever tool meets it. */
const isPattern = (key: string) => /[\s/.]/.test(key);
const isKnown = (key: string) => isPattern(key) || /\*|^hangar_/i.test(key) || PERMISSIONS.includes(permissionOf(key));

const key = z.string().min(1).max(500);

export const policySchema = z
  .record(key, z.union([actionSchema, z.record(key, actionSchema)], "expected allow, ask or deny"))
  .superRefine((policy, context) => {
    for (const name of Object.keys(policy).filter((name) => !isKnown(name))) {
      context.addIssue({
        code: "custom",
        path: [name],
        message: `unknown tool; choose from ${PERMISSIONS.join(", ")}`,
      });
    }
    if (rulesOf(policy).length > MAX_RULES) context.addIssue({ code: "custom", message: `at most ${MAX_RULES} rules` });
  })
  .describe('Tool or pattern to allow, ask or deny, such as {"bash": {"*": "ask", "git status *": "allow"}}.');

/** For replies, which are not checked again. */
export const shownPolicySchema = z.record(z.string(), z.union([actionSchema, z.record(z.string(), actionSchema)]));

export type Policy = Record<string, Action | Record<string, Action>>;

interface Rule {
  permission: string;
  pattern: string;
  action: Action;
}

function rulesOf(policy: Policy): Rule[] {
  return Object.entries(policy).flatMap(([name, value]): Rule[] => {
    if (typeof value !== "string") {
      return Object.entries(value).map(([pattern, action]) => ({ permission: permissionOf(name), pattern, action }));
    }
    const [permission, pattern] = isPattern(name) ? ["*", name] : [permissionOf(name), "*"];
    return [{ permission, pattern, action: value }];
  });
}

/** `*` stands for any text, and `git *` also matches plain `git`. No regular expression, so nothing can backtrack. */
export function matches(pattern: string, text: string): boolean {
  const covers = (glob: string) => {
    const [first = "", ...middle] = glob.split("*");
    const last = middle.pop();
    if (last === undefined) return text === first;
    if (!text.startsWith(first)) return false;
    let at = first.length;
    for (const piece of middle) {
      at = text.indexOf(piece, at);
      if (at < 0) return false;
      at += piece.length;
    }
    return text.length - last.length >= at && text.endsWith(last);
  };
  return covers(pattern) || (pattern.endsWith(" *") && covers(pattern.slice(0, -2)));
}

const STRICTNESS: Record<Action, number> = { allow: 0, ask: 1, deny: 2 };
const literal = (pattern: string) => pattern.replaceAll("*", "").length;

/** The most specific rule wins, and among equals the strictest. The order of keys never matters. */
const byPrecedence = (a: Rule, b: Rule) =>
  literal(b.pattern) - literal(a.pattern) ||
  literal(b.permission) - literal(a.permission) ||
  STRICTNESS[b.action] - STRICTNESS[a.action];

const rulesFor = (policy: Policy, permission: string) =>
  rulesOf(policy)
    .filter((rule) => matches(rule.permission, permissionOf(permission)))
    .sort(byPrecedence);

export interface Judgement {
  policy: Policy;
  /** Patterns of this permission that someone has answered with "always". */
  granted: string[];
  isolated: boolean;
}

/** A request with several patterns, such as a pipeline of commands, gets the strictest of their answers. */
export function decide({ policy, granted, isolated }: Judgement, permission: string, patterns: string[]): Action {
  const rules = rulesFor(policy, permission);
  const fallback = !isolated && (permission === "bash" || permission === "external_directory") ? "ask" : "allow";
  const actions = (patterns.length > 0 ? patterns : [""]).map((text) => {
    const action = rules.find((rule) => matches(rule.pattern, text))?.action ?? fallback;
    return action === "ask" && granted.some((pattern) => matches(pattern, text)) ? "allow" : action;
  });
  return actions.includes("deny") ? "deny" : actions.includes("ask") ? "ask" : "allow";
}

/** Whether no use of the tool could ever be allowed, so that the model need not hear of it. */
export function isDeniedOutright(policy: Policy, tool: string): boolean {
  const rules = rulesFor(policy, tool);
  const general = rules.findIndex((rule) => literal(rule.pattern) === 0);
  return general >= 0 && rules.slice(0, general + 1).every((rule) => rule.action === "deny");
}
