import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import selfsigned from "selfsigned";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { blanking } from "../../src/gateway/placeholders.ts";
import { seriousViolations } from "../support/browser.ts";
import { inBrowser } from "../support/browser-suite.ts";
import { chatIn, startProduct } from "../support/embed.ts";
import { LOGIN, PASSWORD, startGitHost } from "../support/git.ts";
import { spawnHangar } from "../support/hangar.ts";
import { hasSpareLoopback, listen, temporaryFolder } from "../support/machine.ts";
import { bash, say } from "../support/model.ts";
import { closedAfter, inContainers, useHangar } from "../support/suites.ts";
import { sh } from "./support.ts";

const [BOUND, OTHER, REFUSED] = ["127.0.0.2", "127.0.0.3", "127.0.0.4"];
const API_KEY = "api-key-3b8f60d1c2";

const certify = (...ips) =>
  selfsigned.generate([{ name: "commonName", value: "test" }], {
    keyType: "ec",
    algorithm: "sha256",
    extensions: [{ name: "subjectAltName", altNames: ips.map((ip) => ({ type: 7, ip })) }],
  });

/** Notes the headers of each request, and quotes them back. */
async function startApi(host, identity?) {
  const heard = [];
  function answer({ headers }, response) {
    heard.push(headers);
    response.end(JSON.stringify(headers));
  }
  const api = await listen(
    identity ? createServer({ key: identity.private, cert: identity.cert }, answer) : answer,
    host,
  );
  return closedAfter({ ...api, heard, url: identity ? api.url.replace("http", "https") : api.url });
}

const suite = hasSpareLoopback ? inContainers : describe.skip;

suite("from a repository to a pushed branch", (runtime) => {
  let identity, host, agent;
  const world = useHangar(async () => {
    identity = await certify(BOUND, OTHER);
    const folder = temporaryFolder();
    writeFileSync(join(folder, "trusted.pem"), identity.cert);
    return {
      HANGAR_RUNTIME: runtime,
      HANGAR_DATA_DIR: folder,
      HANGAR_PREVIEW_PORT: "0",
      HANGAR_ALLOW_PRIVATE_HOSTS: `127.0.0.1, ${BOUND}, ${OTHER}`,
      NODE_EXTRA_CA_CERTS: join(folder, "trusted.pem"),
    };
  }, spawnHangar);

  beforeAll(async () => {
    host = await startGitHost();
    await world.hangar.post("/secrets", { key: "GIT_TOKEN", value: PASSWORD });
    await world.hangar.post("/secrets", { key: "API_KEY", value: API_KEY, hosts: [BOUND] });
    await world.hangar.post("/secrets", { key: "PLAIN", value: "plain-marker-40" });
    agent = await world.hangar.createAgent({
      name: "Shop",
      repository: { url: host.url, ref: "main", secret: "GIT_TOKEN" },
      network: { mode: "allowlist", allow: [BOUND, OTHER] },
    });
  });
  afterAll(() => host?.close());

  inBrowser("the session page", (newPage) => {
    test("shows the agent's change and its server, and the change is pushed", async () => {
      const page = await newPage();
      const link = await world.hangar.post(`${agent.path}/links`, { terminal: true });
      await page.goto(link.url);
      const chat = chatIn(page);
      const work = `sed -i s/Old/New/ index.html; setsid python3 -m http.server 8000 >/dev/null 2>&1 &
        curl -s --retry 60 --retry-delay 1 --retry-connrefused http://127.0.0.1:8000`;
      await chat.say(world.model.script(bash(work), say("The shop is up.")));
      await chat.shows("The shop is up.");

      await chat.tab("Changes").click();
      expect(await page.locator(".change ins").textContent()).toBe("<h1>New shop</h1>\n");
      expect(await seriousViolations(page)).toEqual([]);

      const shop = (frame) => frame.frameLocator(".preview").getByRole("heading", { name: "New shop" });
      await chat.tab("Preview").click();
      expect(await shop(page).evaluate(() => location.origin)).not.toBe(new URL(link.url).origin);

      await chat.tab("Terminal").click();
      await page.getByRole("textbox", { name: "Terminal input" }).pressSequentially("git status -s\n");
      await page.locator(".shell").getByText("M index.html").waitFor();
      expect(page.problems).toEqual([]);

      const embedded = await closedAfter(await startProduct()).embed(await newPage(), agent.created.url);
      await embedded.tab("Preview").click();
      await shop(embedded.frame).waitFor();
      expect(await embedded.tab("Terminal").count()).toBe(0);

      await agent.act("commit", { message: "Rename the shop" });
      await agent.act("push", { branch: "new-shop" });
      expect(host.git("show", "new-shop:index.html")).toBe("<h1>New shop</h1>");
    });
  });

  test("a host-bound secret reaches its host from curl and Python, and no reply gives it away", async () => {
    const [plain, secure] = [await startApi(BOUND), await startApi(BOUND, identity)];
    const python = `import os, urllib.request as u; print(u.urlopen(u.Request("${secure.url}", headers={"x-key": os.environ["API_KEY"]})).read())`;
    const printed = await sh(
      agent,
      `set -e
       curl -sSf -H "Authorization: Bearer $API_KEY" -H "Host: elsewhere.example" ${plain.url}
       curl -sSf -u "me:$API_KEY" ${secure.url}/1 ${secure.url}/2
       python3 -c '${python}'`,
    );
    expect(plain.heard).toMatchObject([{ authorization: `Bearer ${API_KEY}`, host: `${BOUND}:${plain.port}` }]);
    const basic = { authorization: `Basic ${btoa(`me:${API_KEY}`)}` };
    expect(secure.heard).toMatchObject([basic, basic, { "x-key": API_KEY }]);
    expect(printed).toContain(`Bearer ${"*".repeat(API_KEY.length)}`);
    for (const spelling of [API_KEY, basic.authorization]) expect(printed).not.toContain(spelling);
  });

  test("a reply is whole although the host hangs up right after it", async () => {
    const { url } = await startApi(BOUND, identity);
    const python = `import json, urllib.request as u; print(len([json.load(u.urlopen("${url}")) for _ in range(60)]))`;
    expect(await sh(agent, `python3 -c '${python}'`)).toBe("60");
  });

  test("another host gets the placeholder over its own TLS, and an impostor gets nothing", async () => {
    const [other, impostor] = [await startApi(OTHER, identity), await startApi(BOUND, await certify(BOUND))];
    const command = `cat >/tmp/own.pem; curl -sSf --cacert /tmp/own.pem -H "x-key: $API_KEY" ${other.url}`;
    expect((await agent.act("exec", { command, stdin: identity.cert })).exitCode).toBe(0);
    expect(other.heard).toMatchObject([{ "x-key": expect.stringMatching(/^hangar_placeholder_/) }]);
    expect(await sh(agent, `curl -sS -H "x-key: $API_KEY" ${impostor.url}`)).toContain("Could not connect securely");
    expect(impostor.heard).toEqual([]);
  });

  test("a refused host shows in the events, once", async () => {
    const api = await startApi(REFUSED);
    await sh(agent, `curl -s ${api.url} ${api.url}`);
    const events = closedAfter(await agent.events());
    const { data } = await events.next(({ type }) => type === "network.refused");
    expect(data).toEqual({ host: REFUSED, port: api.port, reason: expect.stringContaining("allowlist") });
    expect(world.hangar.query("select id from events where type = 'network.refused'")).toHaveLength(1);
    expect(api.heard).toEqual([]);
  });

  test("the password and the key are nowhere in the container", async () => {
    // Read as a file, since the output of a command would be masked.
    await sh(
      agent,
      `{ tar -cf - /workspace /home/agent /run/hangar /tmp; cat /proc/[0-9]*/{environ,cmdline}; } 2>/dev/null >/dev/shm/all
       mv /dev/shm/all everything`,
    );
    const everything = (await world.hangar.request("GET", `${agent.path}/files/everything`)).bytes;
    await sh(agent, "rm everything");
    expect(everything.includes("plain-marker-40")).toBe(true);
    const outside = world.hangar.output() + (await world.hangar.get(`${agent.path}/logs`)).logs;
    for (const secret of [PASSWORD, LOGIN, API_KEY])
      expect([everything.includes(secret), outside.includes(secret)]).toEqual([false, false]);
  });

  test("a fork owns its copy of the files, and the archive holds them", async () => {
    await sh(agent, "echo kept >state");
    const fork = world.hangar.agent((await agent.act("fork")).agentId);
    await sh(fork, "echo fork >>state; touch ~/new; git fetch -q");
    const { bytes } = await world.hangar.request("GET", `${fork.path}/archive`);
    expect(String(execFileSync("tar", ["-xzOf", "-", "./state"], { input: bytes }))).toBe("kept\nfork\n");
    expect(await sh(agent, "cat state")).toBe("kept");
  });
});

test("a secret is blanked in a reply wherever that is cut into pieces", async () => {
  const reply = Buffer.from(`é ${API_KEY} api-`);
  for (let cut = 0; cut < reply.length; cut++) {
    const pieces = Readable.from([reply.subarray(0, cut), reply.subarray(cut)]);
    expect(await text(pieces.pipe(blanking([API_KEY])))).toBe(`é ${"*".repeat(API_KEY.length)} api-`);
  }
});
