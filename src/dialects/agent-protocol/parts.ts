import type { Apps } from "../../catalog/apps/apps.ts";
import type { ToolkitParts } from "../../catalog/apps/toolkit.ts";
import type { Jobs } from "../../platform/jobs.ts";
import type { Outbox } from "../../platform/outbox/outbox.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Runs } from "../../runs/runs.ts";

export type Parts = Pick<Platform, "log" | "vault" | "addresses"> &
  ToolkitParts & { apps: Apps; runs: Runs; jobs: Jobs; outbox: Outbox };
