import type { z } from "zod";
import type { wholeAgentSchema } from "../../../dialects/rest/schemas.ts";
import { Badge, type Tone } from "../ui/index.ts";

export type Agent = z.infer<typeof wholeAgentSchema>;

type Activity = Pick<Agent, "busy" | "waiting"> & Partial<Pick<Agent, "status" | "sleeping">>;

function describe({ status, sleeping, busy, waiting }: Activity): [string, Tone] {
  if (status === "ERROR") return ["Failed", "danger"];
  if (status === "STOPPED") return ["Stopped", "neutral"];
  if (status === "PROVISIONING") return ["Starting", "accent"];
  if (waiting) return ["Waiting for you", "warning"];
  if (busy) return ["Working", "accent"];
  return sleeping ? ["Asleep", "neutral"] : ["Idle", "success"];
}

/** Of an agent, or of one of its sessions. */
export function Status({ of }: { of: Activity }) {
  const [word, tone] = describe(of);
  return (
    <Badge tone={tone} dot>
      {word}
    </Badge>
  );
}
