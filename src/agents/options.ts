import { z } from "zod";
import { budgetPeriodSchema, budgetUsdSchema } from "../accounts/budget.ts";
import { hostRule } from "../platform/addresses.ts";
import { invalid } from "../platform/errors.ts";
import type { Settings } from "../platform/settings.ts";
import { timeZoneSchema } from "../platform/time-zones.ts";
import type { SandboxSpec } from "../sandbox/runtime.ts";
import { envSchema } from "./env.ts";
import { policySchema } from "./policy.ts";

export const NETWORK_MODES = ["public", "allowlist", "none", "direct"] as const;

/** What an agent may do and use. */
export const optionsSchema = z.object({
  permissions: policySchema.optional(),
  network: z
    .strictObject({
      mode: z.enum(NETWORK_MODES),
      allow: z.array(hostRule).max(500).optional().describe("For the allowlist mode."),
    })
    .optional(),
  resources: z
    .strictObject({ memoryMb: z.int().min(512).optional(), cpus: z.number().min(0.25).optional() })
    .optional(),
  env: envSchema.optional().describe("Variables for its commands. Unlike secrets, they are shown and not masked."),
  timeZone: timeZoneSchema.optional().describe("Such as Europe/Paris. Without it, the organization's."),
  sleep: z.boolean().optional().describe("False keeps it awake while idle, for a server that it runs, say."),
  fallbackModel: z
    .string()
    .max(300)
    .optional()
    .describe("Takes over a run when the model is down or its quota is spent."),
  budgetUsd: budgetUsdSchema.optional().describe("Model calls are refused once the agent has spent this much."),
  budgetPeriod: budgetPeriodSchema.optional(),
});

export interface Repository {
  url: string;
  ref?: string | undefined;
  /** The name of the secret that is its password or token. */
  secret?: string | undefined;
  username?: string | undefined;
  provider?: "github" | "gitlab" | undefined;
}

export type AgentOptions = z.infer<typeof optionsSchema> & {
  /** Names the imported persona whose tools it has. Only the catalog reads it. */
  persona?: string;
  /** Without a scope it gets no secrets, where it would otherwise get the organization's. */
  scopedSecretsOnly?: boolean;
  /** How hard its model thinks, where the model has such a setting. */
  effort?: "low" | "medium" | "high" | undefined;
  repository?: Repository | undefined;
  /** A command that runs once, after the clone. */
  setup?: string | undefined;
  /** The agent whose files and sessions it began with. */
  forkOf?: string;
};

export function checkOptions({ resources, network }: AgentOptions, settings: Settings): void {
  const { HANGAR_AGENT_MAX_MEMORY_MB: memoryMb, HANGAR_AGENT_MAX_CPUS: cpus } = settings;
  if ((resources?.memoryMb ?? 0) > memoryMb || (resources?.cpus ?? 0) > cpus) {
    throw invalid("resources_too_high", `resources can be at most ${memoryMb} MB and ${cpus} CPUs on this server.`);
  }
  if (network?.mode === "direct" && !settings.HANGAR_ALLOW_DIRECT_NETWORK) {
    throw invalid(
      "direct_network_disabled",
      "The direct network is off. The operator can set HANGAR_ALLOW_DIRECT_NETWORK=true.",
    );
  }
}

export const specOf = ({ resources, network }: AgentOptions, settings: Settings): SandboxSpec => ({
  memoryMb: resources?.memoryMb ?? settings.HANGAR_AGENT_MEMORY_MB,
  cpus: resources?.cpus ?? settings.HANGAR_AGENT_CPUS,
  directNetwork: network?.mode === "direct" && settings.HANGAR_ALLOW_DIRECT_NETWORK,
});
