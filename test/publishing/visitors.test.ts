import { beforeAll, expect, test } from "vitest";
import { standIn } from "../channels/world.ts";
import { addMember } from "../runs/support.ts";
import { appOf, importApp, toolOf } from "../support/imports.ts";
import { call } from "../support/model.ts";
import { useHangar } from "../support/suites.ts";
import { NO_LIMITS, publish } from "./support.ts";

const world = useHangar({ ...NO_LIMITS, HANGAR_ALLOW_PRIVATE_HOSTS: "127.0.0.1" });
let appId, key, member, message;

beforeAll(async () => {
  const provider = await standIn(({ path, url }) => {
    if (path === "/token") return { access_token: "token", token_type: "bearer" };
    const answer = new URLSearchParams({ code: "code", state: url.searchParams.get("state") });
    return [302, {}, { location: `${url.searchParams.get("redirect_uri")}?${answer}` }];
  });
  const urls = { authorizationUrl: `${provider.url}/authorize`, tokenUrl: `${provider.url}/token` };
  const token = { type: "string", config: { type: "oauth2", idpName: "Diary ID", clientId: "hangar", ...urls } };
  const tools = [toolOf("Diary", { name: "diary", userFields: { token }, callCode: 'return "Dear diary";' })];
  appId = String(await importApp(world.hangar, { tools, agent: appOf("Planner", { tools: [{ ref: "Diary" }] }) }));
  const published = await publish(world.hangar, appId);
  key = { ...published, chat: (body) => published.chat({ private: true, ...body }) };
  member = await addMember(world.hangar);
  message = world.model.script(call("hangar_diary", {}));
  return provider.close;
});

const consent = async (text) => (await fetch(/http:\/\/[\d.:]+\/r\/[\w-]+/.exec(text)[0])).text();
const lastRun = () => world.hangar.query("select * from runs order by seq desc limit 1")[0];
const turn = (asked, answered) => [
  { role: "user", content: asked },
  { role: "assistant", content: answered },
];

/** The last message's session, as a member finds it. */
async function listed() {
  const { sessions } = await member.get(`/agents/${lastRun().agentId}`);
  return sessions.find(({ id }) => id === lastRun().sessionId).id;
}

test("a member who lists a visitor's session cannot go on as that visitor", async () => {
  const offer = await key.chat({ message });
  await consent(offer.text);
  const [own, sessionId] = [offer.last.sessionId, await listed()];
  const anothers = (await key.chat({ message: "Hi" })).last.sessionId;

  for (const given of [sessionId, `${sessionId}.`, sessionId + anothers.slice(sessionId.length)]) {
    const chat = await key.chat({ message, sessionId: given });
    expect([chat.status, chat.text]).toEqual([404, ""]);
    expect((await key.hook({ message, sessionId: given })).body.code).toBe("session_not_found");
    const answer = { sessionId: given, questionId: "q_none", answers: null };
    expect((await key.request("POST", "/api/widget/answer", answer)).body.code).toBe("session_not_found");
  }
  expect(await key.chat({ message, sessionId: own })).toMatchObject({ text: "Dear diary", last: { sessionId: own } });
});

test("nor by sending the history that they can read, from the visitor's address", async () => {
  const offer = await key.chat({ message, history: [] });
  await consent(offer.text);
  const { id, agentId, sessionId } = lastRun();
  const { output } = await member.get(`/agents/${agentId}/runs/${id}`);
  expect((await key.chat({ message, history: turn(message, output) })).text).not.toContain("Dear diary");
  expect(lastRun().sessionId).not.toBe(sessionId);
  expect((await key.chat({ message, history: turn(message, offer.text) })).text).toBe("Dear diary");
});

test("a session that is found by its history has only its finder's secret from then on", async () => {
  const first = await key.chat({ message: "Hello", history: [] });
  const { sessionId } = lastRun();
  const second = await key.chat({ message: "More", history: turn("Hello", first.text) });
  expect(lastRun().sessionId).toBe(sessionId);
  expect((await key.chat({ message: "Me", sessionId: first.last.sessionId })).status).toBe(404);
  expect((await key.chat({ message: "Me", sessionId: second.last.sessionId })).text).toBe("Me");
});

test("a caller who does not ask for a private session never finds one by its history", async () => {
  const first = await key.chat({ message: "Hush", history: [] });
  const { sessionId } = lastRun();
  await key.chat({ message: "More", history: turn("Hush", first.text), private: false });
  expect(lastRun().sessionId).not.toBe(sessionId);
});

test("a session of the release, which has no secret, goes on for the first who names it", async () => {
  await key.chat({ message: "Hi" });
  const { sessionId } = lastRun();
  await world.hangar.server.services.db.deleteFrom("visitorSessions").execute();
  const both = await Promise.all([1, 2].map(() => key.chat({ message: "Back", sessionId })));
  expect(both.map(({ status }) => status).sort()).toEqual([200, 404]);
  await key.chat({ message: "Again", sessionId: both.find(({ last }) => last).last.sessionId });
  expect(world.hangar.query("select id from runs where sessionId = ?", sessionId)).toHaveLength(3);
});

test("a caller who does not ask for a private session gets its plain id, as in the release", async () => {
  const { sessionId } = (await key.chat({ message: "Hi", private: false })).last;
  expect(sessionId).toBe(lastRun().sessionId);
  expect((await key.chat({ message: "More", sessionId, private: false })).last.sessionId).toBe(sessionId);
});

test("the widget does not open a session of the key's own users", async () => {
  await key.complete({ user: "ann", messages: [{ role: "user", content: "Hi" }] });
  expect((await key.chat({ message: "Mine", sessionId: await listed() })).status).toBe(404);
});

test("once a key's users have connected accounts, only an admin gets its next value", async () => {
  const { serverId } = await publish(world.hangar, appId);
  const rotate = (client) => client.request("PUT", "/api/mcp/keys", { agentId: appId, serverId });
  async function ask({ body: { apiKey } }) {
    const body = { user: "ann", messages: [{ role: "user", content: message }] };
    return (await world.hangar.as(apiKey).post(`/api/agents/${appId}/v1/chat/completions`, body)).choices[0].message
      .content;
  }
  await consent(await ask(await rotate(member)));
  expect(await rotate(member)).toMatchObject({ status: 403, body: { code: "realm_not_allowed" } });
  expect(await ask(await rotate(world.hangar))).toBe("Dear diary");
});
