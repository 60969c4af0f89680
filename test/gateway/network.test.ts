import { randomBytes } from "node:crypto";
import { createServer as createTlsServer } from "node:https";
import { buffer } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { sha256 } from "../../src/platform/ids.ts";
import { docker } from "../support/docker.ts";
import { startHangar } from "../support/hangar.ts";
import { hasSpareLoopback, listen } from "../support/machine.ts";
import { closedAfter, onDocker, useHangar } from "../support/suites.ts";

const [OPEN, ALSO_OPEN, CLOSED] = ["127.0.0.2", "127.0.0.3", "127.0.0.4"];
const LARGE = randomBytes(24 * 1024 * 1024);

/** Serves what was put on it, and redirects where `?to=` says. */
async function startSite(host, wrap = (handler) => handler) {
  const site = { requests: 0, files: new Map([["/hello", "hello"]]) };
  async function handler(request, response) {
    site.requests++;
    const { pathname, searchParams } = new URL(request.url, "http://site");
    if (searchParams.has("to")) return response.writeHead(302, { location: searchParams.get("to") }).end();
    if (request.method === "PUT") site.files.set(pathname, await buffer(request));
    const type = pathname.endsWith("/") ? "text/html" : "application/octet-stream";
    response.writeHead(site.files.has(pathname) ? 200 : 404, { "content-type": type });
    response.end(request.method === "PUT" ? "" : site.files.get(pathname));
  }
  return Object.assign(site, await listen(wrap(handler), host));
}

const suite = hasSpareLoopback ? onDocker : describe.skip;

suite("an agent's network", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime, HANGAR_ALLOW_PRIVATE_HOSTS: `${OPEN}, ${ALSO_OPEN}` });
  let agent, open, alsoOpen, closed, local;

  /** Through the proxy, even for the addresses that NO_PROXY names. */
  const curl = (from, args) => world.shell(from, `curl -sSL --noproxy '' -m 60 ${args} 2>&1`);
  const serve = (from, port) =>
    world.shell(
      from,
      `echo mine >page; setsid python3 -m http.server ${port} >/dev/null 2>&1 &
       curl -s --noproxy '*' --retry 60 --retry-delay 1 --retry-connrefused http://127.0.0.1:${port}/page`,
    );

  beforeAll(async () => {
    [open, alsoOpen, closed, local] = await Promise.all(
      [OPEN, ALSO_OPEN, CLOSED, "127.0.0.1"].map((h) => startSite(h)),
    );
    agent = await world.hangar.createAgent();
  });
  afterAll(() => {
    for (const site of [open, alsoOpen, closed, local]) site?.close();
  });

  test("curl carries a large body both ways, over HTTP and HTTPS", async () => {
    await world.shell(
      agent,
      `openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem -out ca.pem \
       -subj /CN=test -addext subjectAltName=IP:${OPEN}`,
    );
    const identity = { key: await agent.file("key.pem"), cert: await agent.file("ca.pem") };
    const secure = closedAfter(await startSite(OPEN, (handler) => createTlsServer(identity, handler)));

    for (const [site, url] of [
      [open, open.url],
      [secure, secure.url.replace("http", "https")],
    ]) {
      site.files.set("/large", LARGE);
      const both = `curl -fsS --cacert ca.pem -o large ${url}/large && curl -fsS --cacert ca.pem -T large ${url}/back`;
      expect(await world.shell(agent, `${both} && sha256sum large && rm large`)).toBe(`${sha256(LARGE)}  large`);
      expect(sha256(site.files.get("/back"))).toBe(sha256(LARGE));
    }
  });

  test("git clones", async () => {
    const output = await world.shell(
      agent,
      `git init -q origin && cd origin && echo cloned >note && git add note &&
       git -c user.name=test -c user.email=test@example.com commit -qm first && git update-server-info && cd .git &&
       for file in HEAD info/refs objects/??/*; do curl -fsS -T $file ${open.url}/repo.git/$file; done &&
       cd /workspace && git clone -q ${open.url}/repo.git copy && cat copy/note`,
    );
    expect(output).toBe("cloned");
  });

  test("npm installs", async () => {
    const version = { name: "greeting", version: "1.0.0", dist: { tarball: `${open.url}/greeting.tgz` } };
    open.files.set("/greeting", JSON.stringify({ "dist-tags": { latest: "1.0.0" }, versions: { "1.0.0": version } }));
    const output = await world.shell(
      agent,
      `mkdir package app && echo '{"name": "greeting", "version": "1.0.0"}' >package/package.json &&
       echo 'console.log("from npm")' >package/index.js && tar -cz package | curl -fsS -T - ${version.dist.tarball} &&
       cd app && npm install --loglevel=error --no-audit --no-update-notifier --registry ${open.url} greeting >/dev/null &&
       node -r greeting -e ''`,
    );
    expect(output).toBe("from npm");
  });

  test("pip installs", async () => {
    const wheel = "greeting-1.0-py3-none-any.whl";
    open.files.set("/simple/greeting/", `<!DOCTYPE html><a href="/${wheel}">${wheel}</a>`);
    const output = await world.shell(
      agent,
      `info=greeting-1.0.dist-info && mkdir -p wheel/$info && cd wheel && echo 'print("from pip")' >greeting.py &&
       printf 'Metadata-Version: 2.1\\nName: greeting\\nVersion: 1.0\\n' >$info/METADATA && touch $info/RECORD &&
       printf 'Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\n' >$info/WHEEL &&
       python3 -m zipfile -c ${wheel} greeting.py $info && curl -fsS -T ${wheel} ${open.url}/ && cd .. &&
       pip install -q --disable-pip-version-check --index-url ${open.url}/simple greeting && python3 -m greeting`,
    );
    expect(output).toBe("from pip");
  });

  test("a private address is refused: asked for plainly, in a tunnel, by a redirect or by a name", async () => {
    expect(await curl(agent, `'${open.url}/?to=${alsoOpen.url}/hello'`)).toBe("hello");
    expect(await curl(agent, `--proxytunnel ${open.url}/hello`)).toBe("hello");

    expect(await curl(agent, `${closed.url}/hello`)).toContain(`${CLOSED} is not a public address`);
    expect(await curl(agent, `--proxytunnel ${closed.url}/hello`)).toContain("403");
    expect(await curl(agent, `'${open.url}/?to=${closed.url}/hello'`)).toContain("is not a public address");
    expect(await curl(agent, `http://localhost:${local.port}/hello`)).toContain("localhost is not a public address");
    expect(await curl(agent, `http://[::ffff:${CLOSED}]:${closed.port}/hello`)).toContain("is not a public address");
    expect(closed.requests + local.requests).toBe(0);
  });

  test("there is no way round the proxy", async () => {
    expect(await world.shell(agent, "ls /sys/class/net")).toBe("lo");
    expect(await curl(agent, `--noproxy '*' ${open.url}/hello`)).toContain("Failed to connect");
  });

  test("an allowlist holds, also after a redirect, and opens nothing that the operator has not", async () => {
    const listed = await world.hangar.createAgent({ network: { mode: "allowlist", allow: [OPEN, CLOSED] } });
    expect(await curl(listed, `${open.url}/hello`)).toBe("hello");
    expect(await curl(listed, `${alsoOpen.url}/hello`)).toContain("not on this agent's allowlist");
    expect(await curl(listed, `'${open.url}/?to=${alsoOpen.url}/hello'`)).toContain("not on this agent's allowlist");
    expect(await curl(listed, `${closed.url}/hello`)).toContain("is not a public address");
    await listed.delete();
  });

  test("with the mode none, an agent reaches its model and nothing else; nor does another agent reach it", async () => {
    const alone = await world.hangar.createAgent({ network: { mode: "none" } });
    expect(await curl(alone, `${open.url}/hello`)).toContain("no network access");

    expect(await serve(alone, local.port)).toBe("mine");
    expect(await curl(agent, `--noproxy '*' ${local.url}/page`)).toContain("Failed to connect");
    expect(await curl(agent, `${local.url}/page`)).toContain("is not a public address");
    await alone.delete();
  });

  test("the direct mode is refused until the operator allows it", async () => {
    expect(await world.hangar.request("POST", "/agents", { name: "x", network: { mode: "direct" } })).toMatchObject({
      status: 400,
      body: { code: "direct_network_disabled" },
    });
    await world.hangar.stop();
    const opened = { HANGAR_ALLOW_DIRECT_NETWORK: "true", HANGAR_ALLOW_PRIVATE_HOSTS: "127.0.0.0/8" };
    world.hangar = await startHangar({ ...world.hangar.environment, ...opened });
    agent = world.hangar.agent(agent.id);
  });

  test("Hangar's own API stays closed when all of loopback is opened", async () => {
    const { url, server } = world.hangar;
    expect(await curl(agent, `http://localhost:${local.port}/hello`)).toBe("hello");
    for (const target of [url, `http://localhost:${server.port}`, `'${open.url}/?to=${url}'`])
      expect(await curl(agent, `${target}/api/health`)).toContain("is Hangar's own API");
  });

  test("a direct agent has a real interface, which no other container on its bridge can reach", async () => {
    const direct = await world.hangar.createAgent({ network: { mode: "direct" } });
    expect(await world.shell(direct, "ls /sys/class/net; printenv HTTP_PROXY")).toBe("eth0\nlo");
    await serve(direct, 8000);

    const [{ Image, NetworkSettings }] = JSON.parse(await docker("inspect", world.hangar.containerOf(direct)));
    const [[bridge, { IPAddress }]] = Object.entries(NetworkSettings.Networks);
    const get = ["curl", "-sS", "--connect-timeout", "2", `http://${IPAddress}:8000/page`];
    expect(await docker("run", "--rm", "--network", "host", Image, ...get)).toBe("mine");
    await expect(docker("run", "--rm", "--network", bridge, Image, ...get)).rejects.toThrow(/Timeout|timed out/);
  });
});
