import type { Agent } from "../agents/store.ts";
import { HangarError } from "../platform/errors.ts";
import { createRateLimiter } from "../platform/rate-limit.ts";
import type { Incoming } from "../sandbox/link/link.ts";
import type { Models } from "./models/models.ts";
import { createModelRelay } from "./models/relay.ts";
import type { UpstreamParts } from "./models/upstream.ts";
import { createDirector, type DirectorParts } from "./personas/director.ts";
import { createToolEndpoint } from "./tools/endpoint.ts";
import { createTunnels, type TunnelParts } from "./tunnel.ts";

const REQUESTS_PER_WINDOW = 2000;
const WINDOW_MS = 10_000;

/** The only way out of a sandbox. The link says who is asking; all else that arrives may be a lie. */
export function createGateway(platform: DirectorParts & TunnelParts & UpstreamParts & { models: Models }) {
  const { models, runs } = platform;
  const relay = createModelRelay(platform, models, runs, createDirector(platform));
  const tools = createToolEndpoint(platform);
  const openTunnel = createTunnels(platform);
  const limit = createRateLimiter(REQUESTS_PER_WINDOW, WINDOW_MS);

  return {
    close: () => Promise.all([relay.close(), tools.close()]),

    async serve(agent: Agent, request: Incoming): Promise<unknown> {
      if (!limit(agent.id).allowed)
        throw new HangarError(429, "rate_limited", "This agent is making too many requests.");
      const { pathname } = request.url;
      if (pathname.startsWith("/models/")) return relay.serve(agent, request);
      if (pathname === "/tools") return tools.serve(agent, request);
      if (pathname === "/tunnel") return openTunnel(agent, request);
      throw new HangarError(404, "not_found", "The gateway has no such endpoint.");
    },
  };
}
