import type { AgentOptions } from "../agents/options.ts";
import { type Agent, loadAgent } from "../agents/store.ts";
import { matchesHost } from "../platform/addresses.ts";
import { forbidden, HangarError } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import { createRateLimiter } from "../platform/rate-limit.ts";
import type { Runs } from "../runs/runs.ts";
import type { Incoming } from "../sandbox/link/link.ts";
import { REPOSITORY_HOST } from "../sandbox/link/processes.ts";
import { connectTunnel, type Destination, targetOf } from "../sandbox/link/tunnel.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { secretsFor, standIn } from "./stand-in.ts";

export type TunnelParts = Pick<Platform, "db" | "vault" | "log" | "settings" | "addresses"> & {
  runs: Runs;
  workspace: Workspace;
};

const MINUTE_MS = 60_000;
const REFUSALS_TOLD_PER_MINUTE = 30;

/** Why the agent's own network setting keeps it from a host; undefined if it does not. */
export function networkRefusal(network: AgentOptions["network"], host: string): string | undefined {
  if (network?.mode === "none") return "This agent has no network access.";
  if (network?.mode !== "allowlist" || network.allow?.some((rule) => matchesHost(rule, host))) return undefined;
  return `${host} is not on this agent's allowlist.`;
}

/** Decides what becomes of each connection that a sandbox opens. */
export function createTunnels(parts: TunnelParts) {
  const toldOfHost = createRateLimiter(1, MINUTE_MS);
  const toldOfAgent = createRateLimiter(REFUSALS_TOLD_PER_MINUTE, MINUTE_MS);
  /** By agent, the connections that its network setting governs. */
  const governed = new Map<string, Set<Incoming>>();

  function track({ id }: Agent, request: Incoming) {
    if (request.stream.destroyed) return;
    const requests = governed.get(id) ?? new Set();
    governed.set(id, requests.add(request));
    request.stream.once("close", () => {
      requests.delete(request);
      if (requests.size === 0) governed.delete(id);
    });
  }

  async function open(agent: Agent, target: Destination, request: Incoming) {
    const { url, stream } = request;
    if (target.host === REPOSITORY_HOST) return parts.workspace.serveRepository(agent, stream);
    // Read once it is tracked, so that no change of the setting can fall between the two.
    track(agent, request);
    const { options } = (await loadAgent(parts.db, agent.id)) ?? agent;
    // Before the name is resolved, since a DNS query can carry data out too.
    const refusal = networkRefusal(options.network, target.host);
    if (refusal) throw forbidden("host_refused", refusal);
    const bound = url.searchParams.has("secrets") && (await secretsFor(parts, agent, target.host)).size > 0;
    return bound ? standIn(parts, agent, target, stream) : connectTunnel(parts.addresses, target, stream);
  }

  async function tell({ id }: Agent, target: Destination, reason: string) {
    if (!toldOfHost(`${id} ${target.host}:${target.port}`).allowed || !toldOfAgent(id).allowed) return;
    await parts.runs.log
      .write(id, async ({ emit }) => emit("network.refused", {}, { ...target, reason }))
      .catch((err) => parts.log.warn({ err, agentId: id }, "could not store a refusal"));
  }

  /** Cuts the open connections that the agent's network setting no longer allows. */
  function enforce(agent: Agent): void {
    for (const request of governed.get(agent.id) ?? []) {
      const target = targetOf(request);
      const refusal = networkRefusal(agent.options.network, target.host);
      if (!refusal) continue;
      request.stream.destroy(new Error(refusal));
      void tell(agent, target, refusal);
    }
  }

  async function serve(agent: Agent, request: Incoming): Promise<void> {
    const target = targetOf(request);
    try {
      await open(agent, target, request);
    } catch (error) {
      if (error instanceof HangarError && error.status === 403) await tell(agent, target, error.message);
      throw error;
    }
  }

  return { serve, enforce };
}
