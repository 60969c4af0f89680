import { once } from "node:events";
import type { AddressInfo, Socket } from "node:net";
import { z } from "zod";
import type { Actor } from "../../accounts/access.ts";
import type { Agents } from "../../agents/agents.ts";
import type { Agent } from "../../agents/store.ts";
import { codeOf, HangarError, unavailable } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { createRelayServer } from "../../platform/relay.ts";
import { createPreviewProxy, ENTRY } from "./proxy.ts";
import { addPreview, hasPreviews, listPreviews, type Preview, tokenOf } from "./store.ts";

interface Parts extends Pick<Platform, "db" | "vault" | "log" | "settings" | "publicUrl"> {
  agents: Pick<Agents, "use" | "hold">;
}

export const portSchema = z.int().min(1).max(65_535);

/** URLs for the ports of a sandbox. They are served on a port of their own, which opens with the first of them. */
export function createPreviews({ db, vault, log, settings, publicUrl, agents }: Parts) {
  const { HANGAR_HOST: host, HANGAR_PORT, HANGAR_PREVIEW_URL } = settings;
  const wantedPort = settings.HANGAR_PREVIEW_PORT ?? (HANGAR_PORT && HANGAR_PORT + 1);
  const sockets = new Set<Socket>();
  let port = wantedPort;
  let listening: Promise<unknown> | undefined;

  const originAt = (port: number | "*") => HANGAR_PREVIEW_URL ?? `http://${new URL(publicUrl()).hostname}:${port}`;
  const server = createRelayServer(createPreviewProxy({ db, vault, agents }, () => originAt(port)));
  server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));

  async function listen() {
    const own = new URL(publicUrl());
    if (HANGAR_PREVIEW_URL ? HANGAR_PREVIEW_URL === own.origin : own.protocol === "https:")
      throw unavailable(
        "previews_not_set_up",
        "Previews need an origin of their own. The operator can set HANGAR_PREVIEW_URL.",
      );
    try {
      await (listening ??= once(server.listen({ host, port: wantedPort }), "listening"));
      port = (server.address() as AddressInfo).port;
    } catch (error) {
      listening = undefined;
      const cause = `Previews cannot listen on port ${wantedPort} (${codeOf(error)}).`;
      throw unavailable("previews_not_set_up", `${cause} The operator can set HANGAR_PREVIEW_PORT.`);
    }
  }

  async function view(agent: Agent, preview: Preview) {
    const [origin, token] = [originAt(port), await tokenOf({ vault }, agent, preview.id)];
    const url = origin.includes("*") ? `${origin.replace("*", token)}/` : `${origin}${ENTRY}${token}/`;
    return { id: preview.id, port: preview.port, url };
  }

  const ports = (agent: Agent) =>
    agents.use(agent, async ({ call }) => z.array(portSchema).parse(await call("GET", "/ports")));

  return {
    ports,
    /** For the policy of a page that frames them. */
    frameSource: () => originAt(wantedPort || "*"),
    list: async (agent: Agent) => Promise.all((await listPreviews(db, agent, null)).map((row) => view(agent, row))),

    async create(actor: Actor, agent: Agent, port: number, linkId: string | null = null) {
      // A link's holder gets what the agent serves, and never the sandbox's own endpoints.
      if (linkId && !(await ports(agent)).includes(port))
        throw new HangarError(404, "port_closed", `Nothing listens on port ${port} in the agent's sandbox.`);
      await listen();
      return view(agent, await addPreview(db, actor, agent, linkId, port));
    },

    async open() {
      if (await hasPreviews(db)) await listen().catch((err) => log.warn({ err }, "previews are not served"));
    },

    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
