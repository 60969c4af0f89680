import type { Answer, AskRequest } from "../sandbox/link/protocol.ts";

/**
 * `members`: the ask waits for the API, the console or the session page.
 * `sender`: the way in also shows it to the sender, who then has HANGAR_CHANNEL_ASK_SECONDS.
 * `nobody`: it is refused at once, with a reason that the model can pass on.
 */
export type Answerer = "members" | "sender" | "nobody";

/** Who may answer a run's asks. */
export interface AskPolicy {
  permission: Answerer;
  question: Answerer;
  /** A sender who lets an ask pass has left, so the run is aborted where it would otherwise go on. */
  stopsIfIgnored?: boolean;
}

export const ASK_MEMBERS: AskPolicy = { permission: "members", question: "members" };
export const ASK_NOBODY: AskPolicy = { permission: "nobody", question: "nobody" };

/** The error of a run that its sender left, and the reason of any other ask that expires. */
export const NOT_IN_TIME = "Nobody answered in time.";
const NO_APPROVAL =
  "This needs an approval, which nobody can give in this conversation. Tell the user that it was not done, and why.";
const NO_ANSWER = "(No answer: nobody can answer this form. If you need to know, ask in your reply.)";

export const askPolicyOf = (run: { askPolicy: string }): AskPolicy => JSON.parse(run.askPolicy);

export const refusalOf = ({ kind }: AskRequest, message?: string): Answer =>
  kind === "permission" ? { kind, allow: false, message } : { kind, answers: null };

/** What is said in place of an answer that will not come. Undefined if the run is to be aborted instead. */
export function withoutAnswer(policy: AskPolicy, ask: AskRequest, wasShown: boolean): Answer | undefined {
  if (wasShown && policy.stopsIfIgnored) return undefined;
  const answerer = policy[ask.kind];
  if (ask.kind === "permission") return refusalOf(ask, answerer === "nobody" ? NO_APPROVAL : NOT_IN_TIME);
  // Declining would end the turn, and a sender who waits for a reply would get none.
  return answerer === "members" ? refusalOf(ask) : { kind: "question", answers: ask.questions.map(() => [NO_ANSWER]) };
}
