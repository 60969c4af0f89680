import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2Stream } from "node:http2";
import type { Agents } from "../../agents/agents.ts";
import { pathWith } from "../../agents/connection.ts";
import type { Agent } from "../../agents/store.ts";
import { badGateway, codeOf, forbidden } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { sendBack, sendOn } from "../../platform/relay.ts";
import { accepted } from "../../sandbox/link/link.ts";
import { asSocket } from "../../sandbox/link/socket.ts";
import { createQuota } from "../quota.ts";
import { entryCookies, inward, outward, tokenInCookies } from "./headers.ts";
import { openPreview } from "./store.ts";

/** Where previews share an origin, this path sets the cookie that says which one a browser is looking at. */
export const ENTRY = "/.hangar/";

const MAX_CONNECTIONS = 160;
const RECHECK_MS = 15_000;

interface Parts extends Pick<Platform, "db" | "vault"> {
  agents: Pick<Agents, "use" | "hold">;
}

/** Serves previews. `pattern` gives their origin, with `*` where each has a name of its own. */
export function createPreviewProxy({ db, vault, agents }: Parts, pattern: () => string) {
  const takePlace = createQuota(MAX_CONNECTIONS, "requests to its previews");

  const connect = (agent: Agent, port: number) =>
    agents
      .use(agent, async ({ link, silenceMs: timeoutMs }) => {
        const reply = await link.open({ method: "POST", path: pathWith("/port", { port }), send() {}, timeoutMs });
        await accepted(reply).catch((error) => {
          reply.outgoing.destroy();
          throw error;
        });
        return asSocket(reply.outgoing as Http2Stream, reply.body);
      })
      .catch((error) => {
        throw codeOf(error) === "port_closed" ? badGateway("port_closed", error.message) : error;
      });

  async function enter(url: string, response: ServerResponse) {
    const [, token = "", path] = /^(\w*)[/\\]*(.*)$/.exec(url.slice(ENTRY.length)) ?? [];
    await openPreview({ db, vault }, token);
    response.writeHead(302, { location: `/${path}`, "set-cookie": entryCookies(token), "cache-control": "no-store" });
    response.end();
  }

  return async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const { url: path = "/", headers } = request;
    const shared = !pattern().includes("*");
    if (shared && path.startsWith(ENTRY)) return enter(path, response);
    if (shared && headers["service-worker"])
      throw forbidden("shared_origin", "A service worker would see other previews. It needs a wildcard domain.");

    const token = shared ? tokenInCookies(headers) : headers.host?.split(".")[0]?.toLowerCase();
    const { agent, preview } = await openPreview({ db, vault }, token);
    if (response.destroyed) return;
    const releases = [takePlace(agent.id), agents.hold(agent.id)];
    const recheck = setInterval(() => openPreview({ db, vault }, token).catch(() => response.destroy()), RECHECK_MS);
    response.on("close", () => {
      clearInterval(recheck);
      for (const release of releases) release();
    });

    const origin = pattern().replace("*", token ?? "");
    const onward = { socket: await connect(agent, preview.port), path, headers: inward(headers, origin, preview.port) };
    const reply = await sendOn(request, response, onward);
    // Or the browser would show one preview's files in the next.
    const uncached = shared && { "cache-control": "no-store" };
    sendBack(reply, response, { ...outward(reply.headers, origin, preview.port), ...uncached });
  };
}
