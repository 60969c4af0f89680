import { writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { generate } from "selfsigned";
import { afterAll, expect, test } from "vitest";
import startDiscord from "../channels/peers/discord.ts";
import startEmail from "../channels/peers/email.ts";
import { hasDovecot } from "../channels/servers/dovecot.ts";
import { conversation, useChannels } from "../channels/world.ts";
import { spawnHangar } from "../support/hangar.ts";
import { listen, temporaryFolder } from "../support/machine.ts";
import { say } from "../support/model.ts";
import { PASSWORD, startProxy } from "./proxy-server.ts";

const SECRET = "bound-secret-7c1e";
const heard = [];
let proxy, site;

async function startSite() {
  const extensions = [{ name: "subjectAltName", altNames: [{ type: 2, value: "localhost" }] }];
  const made = await generate([{ name: "commonName", value: "localhost" }], { algorithm: "sha256", extensions });
  const certificate = join(temporaryFolder(), "site.pem");
  writeFileSync(certificate, made.cert);
  const server = createServer({ key: made.private, cert: made.cert }, ({ url, headers }, response) => {
    heard.push({ url, authorization: headers.authorization });
    response.end("outside");
  });
  return { ...(await listen(server)), certificate };
}

const world = useChannels(
  { discord: startDiscord, ...(hasDovecot && { email: startEmail }) },
  async () => {
    [proxy, site] = [await startProxy(), await startSite()];
    return {
      https_proxy: proxy.url,
      HTTP_PROXY: proxy.url,
      HANGAR_ALLOW_PRIVATE_HOSTS: "127.0.0.1, localhost",
      NODE_EXTRA_CA_CERTS: site.certificate,
    };
  },
  spawnHangar,
);
afterAll(() => {
  proxy.close();
  site.close();
});

const tunnelsTo = (port) => proxy.seen.filter((line) => line.endsWith(`:${port}`)).length;
let shared;
const agent = () =>
  (shared ??= world.hangar
    .post("/secrets", { key: "BOUND", value: SECRET, hosts: ["localhost"] })
    .then(() => world.hangar.createAgent()));

test("an agent's model, its connections and its host-bound secrets go through the proxy, whose login it never sees", async () => {
  const curl = async (options) => world.shell(await agent(), `curl -sS --noproxy '' ${options} 2>&1`);
  expect(await curl(`-k https://127.0.0.1:${site.port}/plain`)).toMatch(/^outside/);
  expect(await curl(`-H "Authorization: $BOUND" https://localhost:${site.port}/bound`)).toBe("outside");
  expect(heard).toEqual([{ url: "/plain" }, { url: "/bound", authorization: SECRET }]);
  expect(proxy.seen).toContain(`CONNECT localhost:${site.port}`);
  expect(tunnelsTo(site.port)).toBe(2);
  expect(proxy.seen.join()).toContain(new URL(world.model.settings.HANGAR_MODEL_URL).host);

  const told = (await world.shell(await agent(), "env")) + world.hangar.output();
  expect(told).toContain("HTTPS_PROXY=");
  for (const spelling of [PASSWORD, encodeURIComponent(PASSWORD)]) expect(told).not.toContain(spelling);
});

test("a tool's code goes through it", async () => {
  const callCode = `return (await axios.get("${world.peers.discord.settings.HANGAR_DISCORD_URL}", { validateStatus: null })).status;`;
  const functions = [{ name: "reach", description: "Calls out", callCode }];
  await world.hangar.post("/api/dsl/import", { tools: [{ name: "Outside", description: "Calls out", functions }] });
  const before = proxy.seen.length;
  expect(await world.hangar.post("/api/agent/functions/reach", {})).toMatchObject({ result: 401 });
  expect(proxy.seen).toHaveLength(before + 1);
});

async function converseOn(type) {
  world.model.on(`Hello by ${type}`, say("Hello back"));
  const channel = await world.addChannel(type, {}, (await agent()).id);
  expect(await channel.ask(conversation(), `Hello by ${type}`)).toContain("Hello back");
}

test("a channel's API and its WebSocket go through it", async () => {
  await converseOn("discord");
  const [{ socket }] = world.peers.discord.gateway.sessions;
  expect(proxy.ownPorts).toContain(socket._socket.remotePort);
  expect(tunnelsTo(new URL(world.peers.discord.settings.HANGAR_DISCORD_URL).port)).toBeGreaterThan(1);
});

test.skipIf(!hasDovecot)("mail is read and sent through it", async () => {
  await converseOn("email");
  const { imapPort, smtpPort } = world.peers.email.config;
  expect(tunnelsTo(imapPort)).toBeGreaterThan(0);
  expect(tunnelsTo(smtpPort)).toBeGreaterThan(0);
});
