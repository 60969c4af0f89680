import type { SandboxState } from "../sandbox/runtime.ts";
import type { Agent } from "./store.ts";

export type Step =
  | ("none" | "start" | "resume" | "connect" | "stop" | "renew" | "remove")
  | ("doze" | "pause" | "wake")
  | ("replace" | "refresh")
  | ("strand" | "recover" | "move");

/** What its use calls for: to be awake, to stay as it is, or to sleep lightly or deeply. */
export type Need = "work" | "nothing" | "pause" | "stop";

export interface Observed {
  sandbox: SandboxState;
  /** A link is frozen while its agent sleeps, and kept, since a new one would make waking slow. */
  link: "open" | "frozen" | "none";
  need: Need;
  /** Its machine is being drained, and this is the moment to leave it. */
  moving?: boolean;
  /** Its sandbox has settings that have been changed since, and is in use or can go now. */
  outdated?: "in use" | "due" | undefined;
  now: number;
}

/** A live sandbox takes memory, paused or not. */
export const isLive = (sandbox: SandboxState) => sandbox === "running" || sandbox === "paused";

/** It waits for its machine to return. Any other agent in ERROR has been given up, and is wanted stopped. */
export const isStranded = ({ status, wanted }: Pick<Agent, "status" | "wanted">) =>
  status === "ERROR" && wanted === "running";

/** The next step from what is to what is wanted. */
export function plan(
  { wanted, status, asleep, heldUntil }: Pick<Agent, "wanted" | "status" | "asleep" | "heldUntil">,
  { sandbox, link, need, moving, outdated, now }: Observed,
): Step {
  const live = isLive(sandbox);
  if (heldUntil > now) return "none";
  if (wanted === "deleted") return "remove";

  const stranded = isStranded({ status, wanted });
  if (sandbox === "lost") return stranded || wanted === "stopped" ? "none" : "strand";
  if (stranded) return live ? "stop" : "recover";
  if (moving) return "move";

  if (outdated && !live) return "refresh";
  if (outdated === "due" && wanted === "running") return "replace";

  if (wanted === "stopped") return live ? "stop" : "none";
  if (wanted === "restarted") return live ? "stop" : "renew";

  if (asleep && need === "work") return "wake";
  if (asleep && need === "stop") return live ? "stop" : "none";
  if (asleep) return sandbox === "running" ? "pause" : "none";
  if (status === "RUNNING" && (need === "pause" || need === "stop")) return "doze";

  if (!live) return "start";
  if (sandbox === "paused" || link === "frozen") return "resume";
  return link === "open" ? "none" : "connect";
}
