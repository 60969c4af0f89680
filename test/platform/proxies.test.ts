import { randomUUID } from "node:crypto";
import dns from "node:dns/promises";
import { once } from "node:events";
import { createServer } from "node:http";
import { syncBuiltinESMExports } from "node:module";
import { isIP } from "node:net";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { pack } from "tar-stream";
import { request } from "undici";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { checkProxies } from "../../src/operator/doctor/proxy.ts";
import { checkedRoute, refusalOfName } from "../../src/platform/addresses.ts";
import { checkedAgent, trustedConnections } from "../../src/platform/connections.ts";
import { dial } from "../../src/platform/dial.ts";
import { sendMail } from "../../src/platform/mail.ts";
import { createOutbound } from "../../src/platform/outbound.ts";
import { proxiesOf, proxyFor, withoutLogins } from "../../src/platform/proxies.ts";
import { readSettings } from "../../src/platform/settings.ts";
import { createEngine } from "../../src/sandbox/docker/engine.ts";
import { buildOptions } from "../../src/sandbox/docker/image.ts";
import { docker } from "../support/docker.ts";
import { listen, machineSettings } from "../support/machine.ts";
import { startMailbox } from "../support/mail.ts";
import { closedAfter, onDocker } from "../support/suites.ts";
import { startProxy, startSocksProxy } from "./proxy-server.ts";

const settingsOf = (environment) => readSettings({ ...machineSettings(), ...environment });
const proxiesFrom = (environment) => proxiesOf(settingsOf(environment));
const policyFor = (url, allowPrivate = []) => ({
  allowPrivate,
  ownPort: () => 3000,
  proxies: proxiesFrom({ HTTP_PROXY: url }),
});

describe("which proxy is used", () => {
  const choose = (environment, host, port = 443) => proxyFor(proxiesFrom(environment), { host, port })?.hostname;

  test.for([
    [{ HTTPS_PROXY: "http://s", HTTP_PROXY: "http://p" }, "s", "p"],
    [{ HTTP_PROXY: "p:3128" }, "p", "p"],
    [{ HTTPS_PROXY: "https://s" }, "s", undefined],
    [{ HTTPS_PROXY: "http://upper", https_proxy: "http://lower" }, "lower", undefined],
    [{ HTTPS_PROXY: "http://upper", https_proxy: "" }, "upper", undefined],
    [{ http_proxy: "http://p", no_proxy: "*" }, undefined, undefined],
  ])("%j", ([environment, forHttps, forHttp]) => {
    expect([choose(environment, "a.example"), choose(environment, "a.example", 80)]).toEqual([forHttps, forHttp]);
  });

  test.for([
    ["corp.example", "corp.example", "notcorp.example"],
    ["other, .Corp.example", "git.CORP.example.", "corp.example.net"],
    ["*.corp.example", "a.b.corp.example", "example"],
    ["a.example:443 b.example:8443", "a.example", "b.example"],
    ["10.0.0.0/8", "10.1.2.3", "11.0.0.1"],
    ["[fd00::1]:443", "fd00::1", "fd00::2"],
    ["fd00::1", "[fd00::1]", "fd00::2"],
  ])("NO_PROXY=%s covers %s and not %s", ([NO_PROXY, inside, outside]) => {
    const environment = { HTTPS_PROXY: "http://s", NO_PROXY };
    expect([choose(environment, inside), choose(environment, outside)]).toEqual([undefined, "s"]);
  });

  test.for(["localhost", "127.0.0.1", "::1"])("%s is not sent to another machine", (host) => {
    expect(choose({ HTTPS_PROXY: "http://s" }, host)).toBeUndefined();
  });

  test.for(["ftp://me:hush@proxy", "http://me:hush/@proxy"])("%s is refused, and not quoted", (HTTPS_PROXY) => {
    expect(() => settingsOf({ HTTPS_PROXY })).toThrow(/^(?!.*hush).*HTTPS_PROXY: expected a URL/);
  });
});

test("a name that only the proxy can resolve is judged by its ending", () => {
  const judge = (host, open = []) => refusalOfName(policyFor("http://p", open), host);
  for (const host of ["wiki", "db.internal", "a.localhost", "nas.local", "git.corp", "10.1", "0x7f.0x1", "a:b"]) {
    expect(judge(host), host).toBeDefined();
  }
  expect([judge("api.example.com"), judge("git.corp", ["*.corp"])]).toEqual([undefined, undefined]);
});

test("the image is built with the proxy, whose login is kept out of what the build prints", () => {
  const optionsFor = (HTTPS_PROXY) =>
    buildOptions({ name: "n", base: "b", proxies: proxiesFrom({ HTTPS_PROXY, NO_PROXY: "a b" }) });
  const url = "http://me:hush@proxy:3128/";
  expect(optionsFor(url)).toEqual({
    t: "n",
    forcerm: true,
    buildargs: { BASE_IMAGE: "b", HTTPS_PROXY: url, https_proxy: url, NO_PROXY: "a,b", no_proxy: "a,b" },
  });
  expect(optionsFor("127.0.0.1:3128").networkmode).toBe("host");
  expect(withoutLogins(`Could not reach ${url}.`)).toBe("Could not reach http://proxy:3128/.");
});

onDocker("an image that is built with the proxy", () => {
  test("has it in each step, and keeps nothing of it", async () => {
    const settings = settingsOf({ HTTPS_PROXY: "http://me:hush@proxy.invalid:3128" });
    const name = `hangar-test-${randomUUID()}`;
    const context = pack();
    context.entry(
      { name: "Dockerfile" },
      `ARG BASE_IMAGE\nFROM $BASE_IMAGE\nRUN echo ${name} && test -n "$https_proxy"`,
    );
    context.finalize();
    const options = buildOptions({ name, base: settings.HANGAR_BASE_IMAGE, proxies: proxiesOf(settings) });
    const engine = createEngine(settings.DOCKER_HOST);
    await engine(async (client) => text(await client.buildImage(Readable.from(context), options)), 170_000);
    onTestFinished(() => docker("rmi", name));
    expect((await docker("inspect", name)) + (await docker("history", "--no-trunc", name))).not.toContain("hush");
  });
});

test("the doctor names the proxy without its login, and says when it is away", async () => {
  const proxy = await startProxy();
  const settings = settingsOf({ HTTP_PROXY: proxy.url });
  expect(await checkProxies(settings)).toMatchObject([{ text: `Outside calls go through 127.0.0.1:${proxy.port}.` }]);
  proxy.close();
  expect(await checkProxies(settings)).toMatchObject([{ level: "problem" }]);
  expect(await checkProxies(settingsOf({}))).toEqual([]);
});

describe("where only the proxy resolves outside names", () => {
  const KNOWN = { "inner.example": ["10.0.0.1"], "mixed.example": ["11.0.0.1", "10.0.0.1"] };
  const heard = [];
  let lookup, site;

  beforeAll(async () => {
    lookup = vi.spyOn(dns, "lookup").mockImplementation(async (host) => {
      const found = isIP(host) ? [host] : KNOWN[host];
      if (!found) throw new Error("ENOTFOUND");
      return found.map((address) => ({ address, family: isIP(address) }));
    });
    syncBuiltinESMExports();
    const server = createServer(async (request, response) => {
      heard.push(request.headers);
      response.end(`${request.headers.host}${request.url} ${await text(request)}`);
    });
    new WebSocketServer({ server }).on("connection", (socket) => socket.send("welcome"));
    site = await listen(server);
  });
  afterAll(() => {
    lookup.mockRestore();
    syncBuiltinESMExports();
    site.close();
  });

  const outside = () => `site.example:${site.port}`;
  const post = (policy) =>
    closedAfter(createOutbound({ addresses: policy })).request(`http://${outside()}/in?a=1`, {
      method: "POST",
      body: "sent",
    });

  test.for([
    ["a tunnel", startProxy, (host) => `CONNECT ${host}`],
    ["a proxy that refuses tunnels", () => startProxy({ tunnels: false }), (host) => `POST http://${host}/in?a=1`],
    ["SOCKS", startSocksProxy, (host) => host],
  ])("a user's URL is reached through %s", async ([, start, asked]) => {
    const proxy = closedAfter(await start());
    expect(String((await post(policyFor(proxy.url))).body)).toBe(`${outside()}/in?a=1 sent`);
    expect(proxy.seen).toEqual([asked(outside())]);
    expect(heard.at(-1)).not.toHaveProperty("proxy-authorization");
  });

  test("a sandbox's own requests go to the host that was checked, and cannot have the login sent back", async () => {
    const proxy = closedAfter(await startProxy({ tunnels: false }));
    async function exchange(line) {
      const socket = await dial(policyFor(proxy.url), { host: "site.example", port: site.port, plainHttp: true });
      socket.write(`${line} HTTP/1.1\r\nHost: other.example\r\nConnection: close\r\n\r\n`);
      return text(socket);
    }
    expect(await exchange("GET /page")).toContain(`${outside()}/page`);
    for (const line of ["GET http://other.example/", "TRACE /"]) expect(await exchange(line)).toMatch(/^HTTP.1.1 502/);
    expect(proxy.seen).toEqual([`GET http://${outside()}/page`]);
  });

  test("so are a WebSocket, the operator's own private URL, and the operator's mail server", async () => {
    const [proxy, mailbox] = [closedAfter(await startProxy()), closedAfter(await startMailbox())];
    const addresses = policyFor(proxy.url);

    const url = new URL(`ws://${outside()}`);
    const socket = closedAfter(new WebSocket(url, { agent: checkedAgent(addresses, url) }));
    expect(String((await once(socket, "message"))[0])).toBe("welcome");

    const dispatcher = closedAfter(await trustedConnections(addresses));
    expect(await (await request(`http://inner.example:${site.port}`, { dispatcher })).body.text()).toContain("inner");

    const mail = { to: "ada@example.com", subject: "Hello", text: "Through" };
    await sendMail({ settings: settingsOf(mailbox.settings), addresses, publicUrl: () => "http://hangar" }, mail);
    expect(mailbox.mails).toMatchObject([{ subject: "Hello" }]);

    const hosts = [outside(), `inner.example:${site.port}`, `127.0.0.1:${mailbox.settings.SMTP_PORT}`];
    expect(proxy.seen).toEqual(hosts.map((host) => `CONNECT ${host}`));
  });

  test.for(["inner.example", "mixed.example", "10.0.0.1", "127.0.0.1", "db.internal"])("%s is given no route", (host) =>
    expect(checkedRoute(policyFor("127.0.0.1:9"), { host, port: 443 })).rejects.toMatchObject({
      code: "address_refused",
    }),
  );

  test("a proxy that refuses the login, or is away, is named as the cause, and its login is not", async () => {
    const proxy = await startProxy();
    const policy = policyFor(`http://me:hush@127.0.0.1:${proxy.port}`);
    await expect(post(policy)).rejects.toThrow(/^(?!.*hush).*the proxy wants another login.*HTTPS_PROXY/);
    proxy.close();
    await expect(post(policy)).rejects.toThrow(/^(?!.*hush).*the proxy failed: ECONNREFUSED/);
  });
});
