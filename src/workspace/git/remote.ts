import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from "node:http";
import type { ServerHttp2Stream } from "node:http2";
import { Readable } from "node:stream";
import type { Repository } from "../../agents/options.ts";
import { type Agent, getAgent } from "../../agents/store.ts";
import { normalHost } from "../../platform/addresses.ts";
import { badGateway, forbidden, HangarError } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { createRelayServer, sendBack, sendOn } from "../../platform/relay.ts";
import { readBody } from "../../sandbox/link/link.ts";
import { asSocket } from "../../sandbox/link/socket.ts";
import { dialWeb } from "../../sandbox/link/tunnel.ts";
import { onlyTo } from "./push-guard.ts";
import { credentialOf } from "./repository.ts";

export type Remote = ReturnType<typeof createRemote>;

/** All of git's smart HTTP protocol. */
const EXCHANGE = /^(?:GET \/info\/refs\?service=|POST \/)git-(upload|receive)-pack$/;
const PASSED_HEADERS = /^(accept|content-(type|length|encoding)|git-protocol|user-agent)$/;
const MAX_REDIRECTS = 3;
const MAX_COMPLAINT_BYTES = 4096;
/** GitHub and GitLab take any name with a token. */
const USERNAME = "x-access-token";

const passed = (headers: IncomingHttpHeaders) =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => PASSED_HEADERS.test(name)));

/**
 * The `origin` of a sandbox's clone. It passes git's requests to the agent's repository, and to no other, with the
 * credential added. The agent may fetch at any time, and push only while a caller asks for that.
 */
export function createRemote({ db, vault, addresses }: Pick<Platform, "db" | "vault" | "addresses">) {
  const pushing = new Map<string, string>();
  /** Where the host has redirected to. Each of git's commands starts with the request that finds out. */
  const moved = new WeakMap<Agent, string>();

  async function relay(agent: Agent, repository: Repository, request: IncomingMessage, response: ServerResponse) {
    const { method, url: path = "" } = request;
    const service = EXCHANGE.exec(`${method} ${path}`)?.[1];
    if (!service) throw new HangarError(404, "not_found", `${repository.url} is reached only by git's smart protocol.`);
    const branch = pushing.get(agent.id);
    if (service === "receive" && !branch)
      throw forbidden(
        "push_refused",
        "Commit your work and say so. Pushing is done from outside, through Hangar's API.",
      );
    const guarded = service === "receive" && method === "POST" && branch;
    if (guarded && request.headers["content-encoding"]) throw forbidden("push_refused", "A push is never compressed.");
    const body = guarded ? Readable.from(await onlyTo(guarded, request)) : undefined;

    // Its scope may have been deleted since it started.
    const place = await getAgent(db, agent.organizationId, agent.id);
    const secret = (await credentialOf({ db, vault }, place, repository))?.value;
    const login = secret && Buffer.from(`${repository.username ?? USERNAME}:${secret}`).toString("base64");
    const hide = (text: string) => (login ? text.replaceAll(login, "[secret]").replaceAll(secret, "[secret]") : text);

    for (let redirects = 0; ; redirects++) {
      const url = new URL((moved.get(agent) ?? repository.url).replace(/\/*$/, "") + path);
      const secure = url.protocol === "https:";
      const target = { host: normalHost(url.hostname), port: Number(url.port) || (secure ? 443 : 80) };
      const reply = await sendOn(request, response, {
        socket: await dialWeb(addresses, target, secure),
        path: url.pathname + url.search,
        headers: { ...passed(request.headers), host: url.host, authorization: login && `Basic ${login}` },
        body: body ?? request,
      });
      if (reply.statusCode === 200) return sendBack(reply, response, passed(reply.headers));
      const { location } = reply.headers;
      if (!location || method !== "GET" || redirects === MAX_REDIRECTS) throw await complaintOf(reply, url, hide);
      moved.set(agent, rootAfter(url, location));
    }
  }

  return {
    serve(agent: Agent, stream: ServerHttp2Stream): void {
      const { repository } = agent.options;
      if (!repository) throw new HangarError(404, "no_repository", "This agent was created without a repository.");
      stream.respond({ ":status": 200 });
      createRelayServer((...exchange) => relay(agent, repository, ...exchange)).emit("connection", asSocket(stream));
    },

    /** One at a time for each agent. */
    whilePushing<Result>({ id }: Agent, branch: string, task: () => Promise<Result>): Promise<Result> {
      pushing.set(id, branch);
      return task().finally(() => pushing.delete(id));
    },
  };
}

/** The credential follows a redirect only on its own host. */
function rootAfter(from: URL, location: string): string {
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (to?.pathname.endsWith("/info/refs") && [from.origin, `https://${from.host}`].includes(to.origin))
    return to.origin + to.pathname.slice(0, -"/info/refs".length);
  throw badGateway("redirect_refused", `${from.host} redirects to ${to?.origin}, and not to a repository of its own.`);
}

/** Git shows a reply in plain text to its user. The host may quote the credential in it. */
async function complaintOf(reply: IncomingMessage, { host }: URL, hide: (text: string) => string) {
  const { statusCode = 502, headers } = reply;
  const isText = headers["content-type"]?.startsWith("text/plain") && !headers["content-encoding"];
  const said = isText ? String(await readBody(reply, MAX_COMPLAINT_BYTES).catch(() => "")).trim() : "";
  return new HangarError(
    statusCode < 400 ? 502 : statusCode,
    "refused",
    hide(said) || `${host} answered ${statusCode}.`,
  );
}
