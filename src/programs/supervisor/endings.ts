import { CUT_AT_LIMIT, type Ending } from "../../sandbox/link/model-calls.ts";
import type { Caller } from "./harness.ts";
import type { Run } from "./runner.ts";

/** How often in a row a model is asked to go on. */
const MAX_URGINGS = 3;

export const GO_ON = {
  length:
    "Your reply was cut off before its end. Go on exactly where it stopped, and repeat nothing. " +
    "If a tool call was cut off, make it again in smaller pieces.",
  lengthOfReport:
    "Your reply was cut off before its end. Go on with your task. " +
    "Only your last message is passed on, so it must hold all of your answer, in fewer words.",
  empty: "Your reply was empty. Go on with the task, and end with your answer.",
};

const GAVE_UP = {
  length: `${CUT_AT_LIMIT}, ${MAX_URGINGS + 1} times in a row. Ask for less at once, or give the model a larger output.`,
  empty: `The model said nothing, ${MAX_URGINGS + 1} times in a row.`,
  filter: "The provider's content filter stopped the model's reply.",
};

/** A harness takes any reply without a tool call for the end of its work. This keeps it from stopping on half a reply, or none. */
export function createEndings() {
  const urgings = new WeakMap<Run, Map<string, number>>();

  /** Call it before the harness has the end of the reply. False means that it must not get that end, and try again. */
  return async function noteEnding({ run, session, role, steer }: Caller, ending: Ending): Promise<boolean> {
    // A summary takes the place of the history. A short one will do, but none at all would lose everything.
    if (role() === "summary") return ending !== "empty";

    const counts = urgings.get(run) ?? new Map<string, number>();
    urgings.set(run, counts);
    const count = ending === "done" ? 0 : (counts.get(session) ?? 0) + 1;
    counts.set(session, count);

    if (ending === "done") return true;
    if (ending === "filter" || count > MAX_URGINGS) run.unfinished = GAVE_UP[ending];
    else await steer(ending === "length" && role() === "sub-agent" ? GO_ON.lengthOfReport : GO_ON[ending]);
    return true;
  };
}
