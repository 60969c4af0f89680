import type { Agent } from "../agents/store.ts";
import { HangarError } from "../platform/errors.ts";
import { createRateLimiter } from "../platform/rate-limit.ts";
import type { Incoming } from "../sandbox/link/link.ts";
import { createModelRelay, type RelayParts } from "./models/calls/relay.ts";
import { createPersonas, type PersonaParts } from "./personas/personas.ts";
import { createToolEndpoint } from "./tools/endpoint.ts";
import { createTunnels, type TunnelParts } from "./tunnel.ts";

const REQUESTS_PER_WINDOW = 2000;
const WINDOW_MS = 10_000;

/** The only way out of a sandbox. The link says who is asking; all else that arrives may be a lie. */
export function createGateway(parts: PersonaParts & TunnelParts & Omit<RelayParts, "applyPersona">) {
  const {
    db,
    log,
    settings,
    metrics,
    vault,
    runs,
    models,
    modelServers,
    apps,
    tools: functions,
    knowledge,
    lakes,
    attachmentsOf,
  } = parts;
  const applyPersona = createPersonas({ db, vault, apps, tools: functions, knowledge, lakes, attachmentsOf });
  const relayModelCall = createModelRelay({ db, log, settings, metrics, runs, models, modelServers, applyPersona });
  const tools = createToolEndpoint({ db, log, vault, runs, apps, tools: functions, knowledge, lakes });
  const tunnels = createTunnels({
    db,
    vault,
    log,
    settings,
    addresses: parts.addresses,
    runs,
    workspace: parts.workspace,
  });
  const limit = createRateLimiter(REQUESTS_PER_WINDOW, WINDOW_MS);

  return {
    close: tools.close,
    enforceNetwork: tunnels.enforce,

    async serve(agent: Agent, request: Incoming): Promise<unknown> {
      if (!limit(agent.id).allowed)
        throw new HangarError(429, "rate_limited", "This agent is making too many requests.");
      const { pathname } = request.url;
      if (pathname.startsWith("/models/")) return relayModelCall(agent, request);
      if (pathname === "/tools") return tools.serve(agent, request);
      if (pathname === "/tunnel") return tunnels.serve(agent, request);
      throw new HangarError(404, "not_found", "The gateway has no such endpoint.");
    },
  };
}
