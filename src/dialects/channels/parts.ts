import type { Agents } from "../../agents/agents.ts";
import type { Files } from "../../agents/files.ts";
import type { Apps } from "../../catalog/apps/apps.ts";
import type { DslFiles } from "../../catalog/dsl/dsl.ts";
import type { Knowledge } from "../../catalog/knowledge/knowledge.ts";
import type { Tools } from "../../catalog/tools/tools.ts";
import type { Automation } from "../../catalog/workflows/automation.ts";
import type { Database } from "../../platform/database.ts";
import type { Jobs } from "../../platform/jobs.ts";
import type { Outbound } from "../../platform/outbound.ts";
import type { Outbox } from "../../platform/outbox/outbox.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Runs } from "../../runs/runs.ts";

/** What channels stand on. */
export interface Parts extends Pick<Platform, "db" | "vault" | "log" | "settings" | "addresses" | "publicUrl"> {
  agents: Agents;
  files: Files;
  runs: Runs;
  outbound: Outbound;
  outbox: Outbox;
  jobs: Jobs;
  knowledge: Knowledge;
  tools: Tools;
  apps: Apps;
  automation: Automation;
  dsl: DslFiles;
}

export interface Thread {
  instanceId: number;
  thread: string;
}

declare module "../../platform/jobs.ts" {
  interface JobKinds {
    /** Takes a thread's messages as far as they can go. */
    "channel.inbox": Thread;
    /** Sends a thread's replies, in order. */
    "channel.outbox": Thread;
    "channel.schedule": { instanceId: number };
    "channel.register": { instanceId: number };
  }
}

/** A thread has one job of each kind, so its messages keep their order and no other thread waits for it. */
export const wakeThread = (
  { jobs }: Pick<Parts, "jobs">,
  tx: Database,
  kind: "channel.inbox" | "channel.outbox",
  { organizationId, instanceId, thread }: Thread & { organizationId: number },
) => jobs.add(tx, { kind, key: `${instanceId} ${thread}`, organizationId, payload: { instanceId, thread } });
