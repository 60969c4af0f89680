import { createHmac } from "node:crypto";
import { text } from "node:stream/consumers";
import { issueCredential } from "../../src/sandbox/swarm/credentials.ts";
import { pin } from "../../src/sandbox/swarm/placements.ts";
import { backEnd, identity, serveApp } from "../protocol/support.ts";
import { publish } from "../publishing/support.ts";
import { enforce, foundCompany, travel } from "../sign-in/company.ts";
import { CLIENT, makeKeys, startOidcProvider } from "../sign-in/providers.ts";
import { PASSWORD, visitor } from "../support/console.ts";
import { command } from "../support/hangar.ts";
import { appOf, importApp, toolOf } from "../support/imports.ts";
import { listen, until } from "../support/machine.ts";
import { startMailbox } from "../support/mail.ts";
import { startUpload } from "../support/management.ts";
import { bash, call, say } from "../support/model.ts";

/* What an installation holds once people have used it, and while they still do: sessions of every way in, and work half done. */

export const SIGNING_SECRET = "kept-traffic-secret";
export const SLACK_APP = {
  SLACK_CLIENT_ID: "1.2",
  SLACK_CLIENT_SECRET: "client secret",
  SLACK_SIGNING_SECRET: SIGNING_SECRET,
};
export const OUTSIDE_ANSWERS = {
  "/api/oauth.v2.access": { ok: true, access_token: "xoxb-kept", team: { id: "TKEPT", name: "Kept" } },
  "/api/auth.test": { ok: true, user_id: "UBOT" },
  "/token": { access_token: "token of a user", token_type: "bearer" },
};
const INSTANCES = "/api/agent/channel-instances";

/** Stands in for all that is outside. It takes what is posted to /taken, and is down for what is posted to /down. */
export async function startOutside() {
  const server = await listen(async (request, response) => {
    const body = await text(request);
    const vectors = () => ({ data: JSON.parse(body).input.map((_, index) => ({ index, embedding: [1, 0, 0.5] })) });
    response.writeHead(request.url.startsWith("/down") ? 503 : 200, { "content-type": "application/json" });
    response.end(JSON.stringify(request.url === "/v1/embeddings" ? vectors() : (OUTSIDE_ANSWERS[request.url] ?? {})));
  });
  const mailbox = await startMailbox();
  return {
    url: server.url,
    mailbox,
    aside: {
      HANGAR_PUBLIC_URL: "",
      HANGAR_ALLOW_PRIVATE_HOSTS: "localhost",
      HANGAR_EMBEDDING_MODEL: "openai/kept",
      OPENAI_API_KEY: "unused",
      OPENAI_BASE_URL: server.url,
    },
    settings: {
      ...mailbox.settings,
      HANGAR_ALLOW_PRIVATE_HOSTS: "127.0.0.1, localhost",
      HANGAR_POOL_SIZE: "1",
      HANGAR_SLACK_URL: server.url,
      ...SLACK_APP,
    },
    close() {
      server.close();
      mailbox.close();
    },
  };
}

/** Embeddings, and a trip through an identity provider. They need `outside.aside`, under which replies would not read back the same. */
export async function tellAside(hangar) {
  const { id } = await hangar.post("/api/agent/kb", { name: "Embedded" });
  await hangar.post(`/api/agent/kb/${id}/documents`, { type: "text", name: "Owls", content: "Owls hunt at night." });

  const company = await foundCompany(hangar);
  const idp = Object.assign(await startOidcProvider(await makeKeys("busy")), { email: company.member.email });
  idp.register(company.addresses.oidcRedirect);
  await enforce(company, { connection: idp.connection, clientSecret: CLIENT.secret });
  await travel(hangar, company.addresses.signIn);
  idp.close();
}

/** Returns requests that read it back, and `facts`: what only the users were given, such as keys and links. */
export async function tellOfTraffic(hangar, model, outside) {
  const agent = await hangar.createAgent({ name: "busy", permissions: { "*": "allow", bash: "ask" } });
  const story = { hangar, model, outside, agent, requests: [], facts: { agentId: agent.id } };
  const chapters = [
    ofEndUsers,
    ofProtocol,
    ofPublished,
    ofChannels,
    ofSlack,
    ofTriggers,
    ofPeople,
    ofSwarm,
    ofWhatIsHalfDone,
  ];
  for (const tell of chapters) await tell(story);
  return story;
}

async function ofEndUsers({ hangar, model, requests, facts }) {
  const whoAmI = { name: "whoAmI", callCode: "return f.endUser;" };
  const appId = await importApp(hangar, {
    tools: [toolOf("Mirror", whoAmI)],
    agent: appOf("Studio", { tools: [{ ref: "Mirror" }], settings: { workspace: "per-user" } }),
  });
  const message = model.script(call("hangar_whoAmI", {}));
  const sent = await hangar.post(`/agents/${appId}/messages`, { message, user: "ann" });
  const { output } = await hangar.agent(appId).ended(sent);
  const [{ agentId }] = hangar.query("select agentId from runs where id = ?", sent.runId);
  facts.perUser = { appId, agentId, user: "ann", sessionId: sent.sessionId, endUser: output };
  requests.push([`/agents/${appId}/runs/${sent.runId}`], [`/agents/${appId}/messages?sessionId=${sent.sessionId}`]);
}

async function ofProtocol({ hangar, model, outside, requests, facts }) {
  const config = { type: "oauth2", clientId: "kept", clientSecret: "kept client secret" };
  const urls = { authorizationUrl: `${outside.url}/authorize`, tokenUrl: `${outside.url}/token` };
  const calendar = { name: "calendar", userFields: { token: { type: "string", config: { ...config, ...urls } } } };
  const app = await serveApp(hangar, {
    tools: [
      toolOf("Calendar", { ...calendar, callCode: "return data.token.length;" }),
      toolOf("Plain", { name: "echo" }),
    ],
    agent: appOf("Planner", { tools: [{ ref: "Calendar" }, { ref: "Plain" }] }),
  });
  const linkFor = async (userReference) => /\/r\/[^"]+/.exec((await app.open({ userReference })).raw)[0];
  /** The path to which the provider sends the user back. */
  async function consentAt(link) {
    const asked = new URL((await fetch(hangar.url + link, { redirect: "manual" })).headers.get("location"))
      .searchParams;
    return `${new URL(asked.get("redirect_uri")).pathname}?code=1&state=${asked.get("state")}`;
  }
  await hangar.get(await consentAt(await linkFor("bea")));
  facts.consent = { link: await linkFor("cy"), callback: await consentAt(await linkFor("dee")) };

  const names = { userReference: "bea", sessionReference: "plans" };
  const delivered = await runWithCallback(app, names, model, `${outside.url}/taken`);
  await until(async () => (await app.status(delivered, names)).body.run.callback.status === "delivered");
  const status = `/api/v2/apps/${app.appId}/environments/draft/runs/${delivered}/status`;
  requests.push([status, { sessionIdentity: identity(names) }, { "x-api-key": app.key }]);
  const { sessionId } = (await app.read(names)).body.session;
  facts.protocol = { appId: app.appId, key: app.key, names, sessionId };
}

async function runWithCallback(app, names, model, callbackUrl) {
  const later = { isAsync: true, callbackUrl, callbackToken: "kept callback token" };
  return (await app.execute(names, model.script(say("Planned.")), later)).body.runId;
}

async function ofPublished({ hangar, model, outside, agent, requests, facts }) {
  const key = await publish(hangar, agent.id, { allowShell: true });
  model.on("Remember 42", say("I will."));
  const messages = [{ role: "user", content: "Remember 42" }];
  await key.complete({ model: "any", messages });
  const [{ sessionId }] = hangar.query("select sessionId from runs order by seq desc limit 1");
  const widget = (await key.chat({ message: "From a page" })).events.find((event) => event.sessionId).sessionId;
  const webhook = (await key.hook({ message: "From a program" })).body.sessionId;
  const history = [...messages, { role: "assistant", content: "I will." }];
  facts.published = { key: key.apiKey, history, sessions: { openai: sessionId, widget, webhook } };

  const { id } = await hangar.post(`${agent.path}/webhooks`, { url: `${outside.url}/taken`, events: ["message_sent"] });
  const idempotent = [{ message: "Only once" }, { "idempotency-key": "kept-once" }];
  const sent = await hangar.post(`${agent.path}/messages`, ...idempotent);
  await agent.ended(sent);
  const deliveries = `${agent.path}/webhooks/${id}/deliveries`;
  await until(async () => (await hangar.get(deliveries)).deliveries[0]?.status === "delivered");
  facts.idempotent = { request: [`${agent.path}/messages`, ...idempotent], runId: sent.runId };
  facts.link = (await agent.act("links", { sessionId: sent.sessionId, readOnly: true })).url;
  requests.push([deliveries], [`${agent.path}/links`], [`${agent.path}/runs/${sent.runId}`]);

  const plan = await command(["plan", "--monthly-tokens", "9000000", "--keys", "50"], hangar.environment);
  if (plan.code !== 0) throw new Error(plan.output);
}

export function writeToChannel(hangar, path, fields) {
  const body = JSON.stringify(fields);
  const signature = createHmac("sha256", SIGNING_SECRET).update(body).digest("hex");
  return hangar.as().post(path, body, { "x-webhook-signature": signature });
}

async function ofChannels({ hangar, model, agent, requests, facts }) {
  const config = { webhookSecret: SIGNING_SECRET, syncResponse: true, allowShell: true };
  const fields = { channelId: "http-webhook", channelName: "Busy", downStreamResourceId: agent.id, config };
  const { instanceId, webhookUrl } = (await hangar.request("POST", INSTANCES, fields)).body;
  const path = new URL(webhookUrl).pathname;
  const write = (message, userId) => writeToChannel(hangar, path, { message, userId, sessionId: "thread" });

  await write(model.script(bash("echo kept >report.txt"), say("Here: [report](./report.txt)")), "dana");
  const { files } = await write("always", "dana");
  await write("And from me", "eli");
  const { sessionId } = (await hangar.get(`${INSTANCES}/${instanceId}/messages`)).messages[0];
  facts.channel = { instanceId, path, sessionId, thread: "thread", sender: "dana" };
  requests.push([`${INSTANCES}/${instanceId}/messages`], [new URL(files[0].url).pathname]);
}

async function ofSlack({ hangar, agent, facts }) {
  const begin = async () => new URL((await hangar.get(`/api/slack/install?agentId=${agent.id}`)).url).searchParams;
  const callbackOf = (asked) =>
    `${new URL(asked.get("redirect_uri")).pathname}?${new URLSearchParams({ code: "1", state: asked.get("state") })}`;
  await fetch(hangar.url + callbackOf(await begin()), { redirect: "manual" });
  await until(() => hangar.query("select 1 from channelState").length > 0);
  facts.openSlackInstall = callbackOf(await begin());
}

async function ofTriggers({ hangar, requests }) {
  const triggers = [
    { name: "onOrder", description: "An order", target: { function: "echo" }, registrationCallCode: "return 1;" },
  ];
  await hangar.post("/api/dsl/import", { tools: [{ name: "Orders", description: "Orders", triggers }] });
  const path = "/api/agent/triggers/onOrder";
  const { url } = await hangar.get(`${path}/callback`);
  await hangar.as().request("POST", new URL(url).pathname, { order: 17 });
  await until(async () => (await hangar.get(`${path}/events`)).events[0].status !== "pending");
  await until(async () => (await hangar.get(path)).status === "active");
  requests.push([`${path}/events`]);
}

/** In an organization of their own, since the first requires a second factor. */
async function ofPeople({ hangar, outside, facts }) {
  const company = await foundCompany(hangar);
  const member = await company.member.signIn();
  const verification = (step, body) => member.request("POST", `/api/agent/verification/${step}`, body);
  await verification("start-email", { email: "kim@home.example" });
  await verification("verify-email", { otp: /\d{6}/.exec((await outside.mailbox.next("kim@home.example")).text)[0] });
  await verification("start-email", { email: "kim@work.example" });

  await hangar.as().request("POST", "/api/auth/reset/request", { email: company.admin.email });
  facts.resetToken = (await outside.mailbox.next(company.admin.email)).link.split("/").at(-1);

  await company.patch("/authentication/mfa", { required: true, methods: ["email"] });
  const owner = visitor(hangar);
  await owner.auth("sign-in", { email: company.owner.email, password: PASSWORD });
  await owner.auth("mfa/enrol", { method: "email" });
  await owner.auth("mfa/verify", { method: "email", code: "000000" });
}

/** What a Swarm would note of a sandbox, written as it does. */
async function ofSwarm({ hangar, agent }) {
  const { db } = hangar.server.services;
  await pin(db, hangar.sandboxOf(agent), { id: "kept-node-id", name: "worker-1" });
  await issueCredential(db, hangar.sandboxOf(agent));
}

/** Last, so that all of it is still open when the server stops. */
async function ofWhatIsHalfDone({ hangar, model, outside, agent, facts }) {
  const upload = await startUpload(hangar, 8, 2);
  await upload.send(0, "half");
  facts.upload = upload.path;

  const { appId, key, names } = facts.protocol;
  const app = backEnd(hangar, appId, key);
  facts.callbackRunId = await runWithCallback(app, names, model, `${outside.url}/down/callback`);
  await until(async () => (await app.status(facts.callbackRunId, names)).body.run.status === "success");
  const subscription = { url: `${outside.url}/down/webhook`, secret: SIGNING_SECRET, events: ["permission_requested"] };
  const { id } = await hangar.post(`${agent.path}/webhooks`, subscription);
  facts.askingRunId = (await agent.send(model.script(bash("touch asked")))).runId;
  await agent.nextPermission();
  await until(async () => (await hangar.get(`${agent.path}/webhooks/${id}/deliveries`)).deliveries[0]?.attempts > 0);

  for (const { agentId } of hangar.query("select agentId from appAgents")) await hangar.agent(agentId).act("stop");
}
