import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { get } from "node:http";
import { createRequire } from "node:module";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, describe, expect, test } from "vitest";
import { WebSocket } from "ws";
import { createRelayServer } from "../../src/platform/relay.ts";
import { createPreviewProxy } from "../../src/workspace/previews/proxy.ts";
import { freePort, listen, until } from "../support/machine.ts";
import { textOf } from "../support/model.ts";
import { closedAfter, useHangar } from "../support/suites.ts";
import { openTerminal, sh } from "./support.ts";

const world = useHangar({ HANGAR_IDLE_SECONDS: "1" });
let agent;
beforeAll(async () => {
  await world.hangar.post("/secrets", { key: "MARKER", value: "secret-marker-91" });
  agent = await world.hangar.createAgent({ hiddenPrompt: "hidden-marker-17" });
});

const exec = (command, fields = {}) => agent.act("exec", { command, ...fields });
const isAlive = async (pid) => /^[^Z]/.test((await exec(`ps -o stat= -p ${pid}`)).stdout.trim());

describe("exec", () => {
  test("gives the output and the exit code, with the agent's secrets set and masked", async () => {
    await sh(agent, "mkdir -p sub");
    const command = 'cat; basename "$PWD"; echo $MARKER >&2; exit 7';
    expect(await exec(command, { stdin: "é\n", cwd: "/workspace/sub" })).toEqual({
      ...{ stdout: "é\nsub\n", stderr: "[secret]\n" },
      ...{ exitCode: 7, timedOut: false, truncated: false },
    });
    for (const fields of [{ cwd: "nowhere" }, { cwd: ".." }, { command: " " }, { timeout: 1 }])
      expect((await world.hangar.request("POST", `${agent.path}/exec`, { command, ...fields })).status).toBe(400);
  });

  test("keeps the end of a flood", async () => {
    const { stdout, truncated } = await exec("seq 1000000");
    expect([stdout.length, stdout.slice(-15), truncated]).toEqual([1_000_000, "999999\n1000000\n", true]);
  });

  test("kills what outlasts its time, and leaves alone what was put in the background", async () => {
    const background = await sh(agent, "(while echo log; do sleep 0.1; done) >&2 & echo $!");
    expect(await exec("sleep 600", { timeoutSeconds: 0.5 })).toMatchObject({ exitCode: null, timedOut: true });
    expect(await isAlive(background)).toBe(true);
    await sh(agent, `kill ${background}`);
  });

  test("streams while the command runs, and kills it when the caller hangs up", async () => {
    const stream = (command) =>
      fetch(`${world.hangar.url}/api/v1${agent.path}/exec`, {
        method: "POST",
        headers: { authorization: `Bearer ${world.hangar.token}`, accept: "text/event-stream" },
        body: JSON.stringify({ command }),
      });
    expect(await (await stream("exit 2")).text()).toContain('data: {"type":"exit","exitCode":2,"timedOut":false}');
    let received = "";
    for await (const chunk of (await stream("sleep 600 & echo pid $!; wait")).body.pipeThrough(new TextDecoderStream()))
      if (/pid \d+/.test((received += chunk))) break;
    await until(async () => !(await isAlive(/pid (\d+)/.exec(received)[1])));
  });
});

describe("a terminal", () => {
  const open = async (query = "") =>
    closedAfter(await openTerminal(`${world.hangar.url}/api/v1${agent.path}/terminal${query}`, world.hangar.token));

  test("is a real one: it has a size, takes Ctrl-C and tells how it ended", async () => {
    const terminal = await open("?cols=100&rows=30");
    terminal.type("stty size; echo $MARKER | wc -c\n");
    await terminal.shows("30 100");
    await terminal.shows("17\r\n");
    terminal.socket.send(JSON.stringify({ type: "resize", cols: 61, rows: 11 }));
    terminal.type('sh -c \'until [ "$(stty size)" = "11 61" ]; do :; done; echo é$((6*7)); sleep 600\'\n');
    await terminal.shows("é42");
    terminal.type("\x03");
    await terminal.shows("^C");
    terminal.socket.send(JSON.stringify({ type: "input", text: "exit 5\n" }));
    await terminal.closed;
    expect(terminal.ending).toEqual({ type: "exit", exitCode: 5 });

    const confused = await open();
    confused.socket.send("ls");
    await confused.closed;
    expect(confused.ending.error).toContain("Send keys as binary");
  });

  test("wakes the agent, and holds it awake for as long as it is open", async () => {
    await until(async () => (await agent.read()).sleeping);
    const terminal = await open();
    terminal.type("echo shell $$.\n");
    const [, pid] = await until(() => /shell (\d+)\./.exec(terminal.screen));
    const events = closedAfter(
      await agent.events(`?after=${(await world.hangar.get(`${agent.path}/messages`)).lastEventId}`),
    );
    // Silent for three times the idle limit. A paused sandbox would never get to the echo.
    terminal.type("sleep 3; echo still $((1+1))\n");
    await terminal.shows("still 2");
    expect(events.events).toEqual([]);
    terminal.close();
    await events.next(({ data }) => data.sleeping);
    await until(async () => !(await isAlive(pid)));
  });

  test("is only on a link that was made with it, and ends with that link", async () => {
    const links = `${agent.path}/links`;
    await expect(openTerminal(`${agent.created.url}/terminal`)).rejects.toThrow("403");
    const link = await world.hangar.post(links, { terminal: true });
    const reader = world.hangar.as((await world.hangar.post("/tokens", { label: "r", scopes: ["agents:read"] })).token);
    await expect(openTerminal(`${(await reader.get(links)).links.at(-1).url}/terminal`)).rejects.toThrow("403");

    const terminal = await openTerminal(`${link.url}/terminal`);
    terminal.type("echo $((6*7))!\n");
    await terminal.shows("42!");
    await world.hangar.delete(`${links}/${link.id}`);
    await terminal.closed;
  });
});

describe("a preview", () => {
  let port, preview, origin, cookie;
  beforeAll(async () => {
    port = await freePort();
    const server = `
      const server = require("node:http").createServer((request, response) => {
        response.setHeader("set-cookie", ["own=1; Domain=example.com", "hangar=planted"]);
        if (request.url === "/away") return response.writeHead(302, { location: "http://localhost:${port}/here" }).end();
        if (request.method === "POST") return request.pipe(response);
        response.end(JSON.stringify({ url: request.url, ...request.headers }));
      }).listen(${port}, "127.0.0.1");
      new (require("${createRequire(import.meta.url).resolve("ws")}").Server)({ server })
        .on("connection", (socket) => { socket.send("first"); socket.on("message", (data) => socket.send(data)); });`;
    await exec("cat >server.cjs; node server.cjs &", { stdin: server });
    await until(async () => String((await world.hangar.get(`${agent.path}/ports`)).ports) === String(port));
    preview = await agent.act("previews", { port });
    ({ origin } = new URL(preview.url));
    cookie = await enter(preview.url);
  });
  const enter = async (url) => (await fetch(url, { redirect: "manual" })).headers.getSetCookie()[0].split(";")[0];
  const visit = (path, init = {}) => fetch(origin + path, { headers: { cookie }, redirect: "manual", ...init });

  test("serves the port on another origin, and keeps the console's cookie out of it", async () => {
    expect(origin).not.toBe(world.hangar.url);
    const response = await visit("/a?b", { headers: { cookie: `hangar=sign-in; ${cookie}; own=1`, origin } });
    const local = `localhost:${port}`;
    expect(await response.json()).toMatchObject({
      url: "/a?b",
      host: local,
      origin: `http://${local}`,
      cookie: "own=1",
    });
    expect(response.headers.getSetCookie()).toEqual(["own=1"]);
    expect((await visit("/away")).headers.get("location")).toBe(`${origin}/here`);
    expect((await fetch(`${preview.url}/example.com`, { redirect: "manual" })).headers.get("location")).toBe(
      "/example.com",
    );
  });

  test("gives a large reply whole, although the program hangs up before it has been read", async () => {
    const body = "x".repeat(5_000_000);
    for (let count = 0; count < 15; count++) {
      const chunks = [];
      for await (const chunk of (await visit("/", { method: "POST", body })).body) chunks.push(await sleep(1, chunk));
      expect(String(Buffer.concat(chunks)) === body).toBe(true);
    }
  });

  test("frees its place after each request", async () => {
    for (let count = 0; count < 300; count++) expect((await (await visit(`/${count}`)).json()).url).toBe(`/${count}`);
  });

  test("carries a WebSocket", async () => {
    const socket = closedAfter(new WebSocket(origin.replace("http", "ws"), { headers: { cookie } }));
    expect(String((await once(socket, "message"))[0])).toBe("first");
    socket.send("echo");
    expect(String((await once(socket, "message"))[0])).toBe("echo");
    expect(String((await once(new WebSocket(origin.replace("http", "ws")), "error"))[0])).toContain("404");
  });

  test("has a host name of its own under a wildcard domain", async () => {
    const proxy = createPreviewProxy(world.hangar.server.services, () => "https://*.preview.example");
    const { url } = closedAfter(await listen(createRelayServer(proxy)));
    const open = async (label) =>
      (await once(get(`${url}/a`, { headers: { host: `${label}.preview.example`, cookie } }), "response"))[0];
    expect(JSON.parse(await text(await open(cookie.split("=")[1]))).url).toBe("/a");
    expect((await open("other")).statusCode).toBe(404);
  });

  test("says when nothing listens, and ends when it or its link is revoked", async () => {
    const idle = await agent.act("previews", { port: await freePort() });
    const closed = await visit("/", { headers: { cookie: await enter(idle.url) } });
    expect([closed.status, await closed.text()]).toEqual([502, expect.stringContaining("Nothing listens")]);

    const link = await world.hangar.post(`${agent.path}/links`);
    const ask = (port) => fetch(`${link.url}/previews`, { method: "POST", body: JSON.stringify({ port }) });
    expect((await ask(idle.port)).status).toBe(404);
    const headers = { cookie: await enter((await (await ask(port)).json()).url) };
    expect((await visit("/", { headers })).status).toBe(200);
    await world.hangar.delete(`${agent.path}/links/${link.id}`);
    expect((await visit("/", { headers })).status).toBe(404);

    const forged = cookie.slice(0, -1) + (cookie.endsWith("0") ? "1" : "0");
    expect((await visit("/", { headers: { cookie: forged } })).status).toBe(404);
    await world.hangar.delete(`${agent.path}/previews/${preview.id}`);
    expect((await visit("/")).status).toBe(404);
  });
});

test("a snapshot keeps files and sessions for a fork, and neither has the links or the cost", async () => {
  await sh(agent, "echo before >state; echo mine >~/tool");
  const { sessionId } = await agent.ask("remember the word quince");
  const link = await world.hangar.post(`${agent.path}/links`, { sessionId });
  const take = () => world.hangar.post(`${agent.path}/snapshot`, { name: "kept" }, { "idempotency-key": "once" });
  const snapshot = await take();
  expect(snapshot).toMatchObject({ name: "kept", status: "STOPPED" });
  expect((await take()).agentId).toBe(snapshot.agentId);
  await sh(agent, "echo after >state");

  const { bytes } = await world.hangar.request("GET", `/agents/${snapshot.agentId}/archive`);
  expect(String(execFileSync("tar", ["-xzOf", "-", "./state"], { input: bytes }))).toBe("before\n");

  const { agentId, sessions } = await world.hangar.post(`/agents/${snapshot.agentId}/fork`);
  const fork = world.hangar.agent(agentId);
  expect(await sh(fork, "cat state ~/tool; echo fork >state")).toBe("before\nmine");
  expect(await agent.file("state")).toBe("after\n");
  const said = async (of) => (await of.messages()).map(({ content }) => content);
  expect(await said(fork)).toEqual(await said(agent));
  expect((await world.hangar.get(`${fork.path}/links`)).links.map(({ id }) => id)).not.toContain(link.id);
  expect(world.hangar.query("select distinct agentId from usage")).toEqual([{ agentId: agent.id }]);

  await fork.ask("which word?", sessions[0].id);
  expect(world.model.requests.at(-1).body.messages.map(textOf).join()).toMatch(/hidden-marker-17.*quince/s);
  expect(await said(agent)).toHaveLength(2);
});
