import type { Agents } from "../agents/agents.ts";
import type { Files } from "../agents/files.ts";
import type { Apps } from "../catalog/apps/apps.ts";
import type { DslFiles } from "../catalog/dsl/dsl.ts";
import type { Knowledge } from "../catalog/knowledge/knowledge.ts";
import type { Lakes } from "../catalog/lakes/lakes.ts";
import type { Tools } from "../catalog/tools/tools.ts";
import type { Automation } from "../catalog/workflows/automation.ts";
import type { Embeddings } from "../gateway/embeddings.ts";
import type { Models } from "../gateway/models/models.ts";
import type { Jobs } from "../platform/jobs.ts";
import type { Outbound } from "../platform/outbound.ts";
import type { Outbox } from "../platform/outbox/outbox.ts";
import type { Platform } from "../platform/platform.ts";
import type { Runs } from "../runs/runs.ts";
import type { Workspace } from "../workspace/workspace.ts";
import type { Management } from "./agent-protocol/management/management.ts";
import type { Protocol } from "./agent-protocol/protocol.ts";
import type { Channels } from "./channels/channels.ts";
import type { Publishing } from "./publishing/publishing.ts";

/** What routes call. */
export interface Services extends Platform {
  agents: Agents;
  files: Files;
  workspace: Workspace;
  runs: Runs;
  models: Models;
  outbound: Outbound;
  jobs: Jobs;
  outbox: Outbox;
  embeddings: Embeddings;
  knowledge: Knowledge;
  lakes: Lakes;
  tools: Tools;
  apps: Apps;
  automation: Automation;
  channels: Channels;
  dsl: DslFiles;
  management: Management;
  protocol: Protocol;
  publishing: Publishing;
}
