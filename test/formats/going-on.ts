import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { afterAll, expect, test, vi } from "vitest";
import { backEnd } from "../protocol/support.ts";
import { startHangar } from "../support/hangar.ts";
import { listen, until } from "../support/machine.ts";
import { form } from "../support/management.ts";
import { bash, call } from "../support/model.ts";
import { useHangar } from "../support/suites.ts";
import { SETTINGS } from "./story.ts";
import { OUTSIDE_ANSWERS, SIGNING_SECRET, SLACK_APP, writeToChannel } from "./traffic.ts";

/** As the server's proxy, it answers in the place of everything that the kept URLs once named. */
async function startEverythingOutside(heard) {
  const server = createServer(async (request, response) => {
    heard.push({ path: request.url, headers: request.headers, body: await text(request) });
    response.setHeader("content-type", "application/json").end(JSON.stringify(OUTSIDE_ANSWERS[request.url] ?? {}));
  });
  server.on("connect", (_, socket) => socket.write("HTTP/1.1 200 OK\r\n\r\n", () => server.emit("connection", socket)));
  return listen(server);
}

/** A server on kept data, with the clock set back to when it was kept, so that nothing has expired. */
export function useKeptWorld({ keptAt }, unpack) {
  const heard = [];
  let outside;
  afterAll(() => {
    outside?.close();
    vi.useRealTimers();
  });
  const world = useHangar({ ...SETTINGS, ...SLACK_APP }, async (settings) => {
    outside = await startEverythingOutside(heard);
    vi.useFakeTimers({ toFake: ["Date"], now: keptAt, shouldAdvanceTime: true });
    return startHangar({
      ...settings,
      HANGAR_DATA_DIR: await unpack(),
      HANGAR_ALLOW_PRIVATE_HOSTS: "127.0.0.1",
      HANGAR_SLACK_URL: outside.url,
      SMTP_HOST: "127.0.0.1",
      HTTP_PROXY: outside.url,
      NO_PROXY: new URL(settings.HANGAR_MODEL_URL).host,
    });
  });
  return Object.assign(world, { heardAt: (path) => until(() => heard.find((one) => one.path === path)) });
}

/** What people were in the middle of goes on, with the keys and links that they were given then. */
export function goesOn(world, facts) {
  const visit = (path) => fetch(world.hangar.url + path, { redirect: "manual" });
  const lastRun = () => world.hangar.query("select agentId, sessionId from runs order by seq desc limit 1")[0];
  const planner = () => backEnd(world.hangar, facts.protocol.appId, facts.protocol.key);

  test("posts the webhook and the callback that were still due", async () => {
    const { body, headers } = await world.heardAt("/down/webhook");
    const verified = new Webhook(SIGNING_SECRET, { format: "raw" }).verify(body, headers);
    expect(verified).toMatchObject({ event: "permission_requested", agentId: facts.agentId });

    const callback = await world.heardAt("/down/callback");
    expect(callback.headers.authorization).toBe("Bearer kept callback token");
    expect(JSON.parse(callback.body).sessionInfo.runId).toBe(facts.callbackRunId);
  });

  test("ends the run whose sandbox is gone, and its ask", async () => {
    const agent = world.hangar.agent(facts.agentId);
    expect((await agent.ended({ runId: facts.askingRunId })).status).toBe("failed");
    expect(await agent.permissions()).toEqual([]);
  });

  test("knows an idempotency key, a session link, a reset link and half an upload", async () => {
    const { hangar } = world;
    expect((await hangar.post(...facts.idempotent.request)).runId).toBe(facts.idempotent.runId);
    expect((await visit(new URL(facts.link).pathname)).status).toBe(200);
    expect((await hangar.as().post("/api/auth/reset/check", { token: facts.resetToken })).email).toMatch(/^admin@/);
    await hangar.post(facts.upload, form("full", { chunkNumber: 1 }));
    await hangar.post(`${facts.upload}/complete`);
  });

  test("keeps a grant, and finishes the consents and the Slack install that were begun", async () => {
    const { names, sessionId } = facts.protocol;
    const opened = async (who) => (await planner().open(who)).body;
    expect(await opened(names)).toMatchObject({ session: { sessionId }, events: [] });

    expect((await visit(facts.consent.link)).headers.get("location")).toContain("/authorize?");
    expect((await opened({ userReference: "dee" })).events).toHaveLength(1);
    expect((await visit(facts.consent.callback)).status).toBe(200);
    expect((await opened({ userReference: "dee" })).events).toEqual([]);
    expect((await visit(facts.openSlackInstall)).headers.get("location")).toMatch(/#\/channels\/\d+$/);
  });

  test("continues the sessions of a published key", async () => {
    const { key, history, sessions } = facts.published;
    const client = world.hangar.as(key);
    const messages = [...history, { role: "user", content: "And then?" }];
    await client.post(`/api/agents/${facts.agentId}/v1/chat/completions`, { model: "any", messages });
    expect(lastRun().sessionId).toBe(sessions.openai);
    await client.post("/api/widget/chat", { message: "Again", sessionId: sessions.widget });
    expect(lastRun().sessionId).toBe(sessions.widget);
    await client.post(`/api/webhook/${facts.agentId}`, { message: "Again", sessionId: sessions.webhook });
    expect(lastRun().sessionId).toBe(sessions.webhook);
  });

  test("continues a channel's thread, with what its sender had approved", async () => {
    const { path, thread, sender, sessionId } = facts.channel;
    const message = world.model.script(bash("echo approved"));
    const { response } = await writeToChannel(world.hangar, path, { message, userId: sender, sessionId: thread });
    expect([response.trim(), lastRun().sessionId]).toEqual(["approved", sessionId]);
  });

  test("gives an end user their own agent again, under the same name", async () => {
    const { appId, user, agentId, sessionId, endUser } = facts.perUser;
    const message = world.model.script(call("hangar_whoAmI", {}));
    const sent = await world.hangar.post(`/agents/${appId}/messages`, { message, user, sessionId });
    expect((await world.hangar.agent(appId).ended(sent)).output).toBe(endUser);
    expect(lastRun()).toEqual({ agentId, sessionId });
  });
}
