import { expect, test } from "vitest";
import { secretTokenOf } from "../../src/dialects/channels/platforms/telegram/adapter.ts";
import slack from "../channels/peers/slack.ts";
import telegram from "../channels/peers/telegram.ts";
import whatsapp from "../channels/peers/whatsapp.ts";
import { conversation, fresh, useChannels } from "../channels/world.ts";
import { until } from "../support/machine.ts";
import { closedAfter } from "../support/suites.ts";
import { startReceiver } from "./support.ts";

const SECRET = "the-operators-signing-secret";
const world = useChannels(
  { slack, telegram, whatsapp },
  {
    SLACK_CLIENT_ID: "1.2",
    SLACK_CLIENT_SECRET: "client-secret",
    SLACK_SIGNING_SECRET: SECRET,
    HANGAR_RATE_LIMIT_CONNECTOR: "2",
  },
);
const shared = (path) => ({ webhookUrl: `${world.hangar.url}/api/${path}` });
const visit = (url) => fetch(url, { redirect: "manual" });
const replyIn = (peer, where) => until(async () => (await peer.replies(where))[0]);

/** Goes through Slack's consent page, and returns where it sends the browser. */
async function consent() {
  const { api, url: slackUrl } = world.peers.slack;
  const { url } = await world.hangar.get(`/api/slack/install?agentId=${(await world.agent()).id}`);
  expect(url).toContain(`${slackUrl}/oauth/v2/authorize?client_id=1.2&`);
  const { user_id, team_id } = await api("auth.test");
  const body = new URLSearchParams({ ...Object.fromEntries(new URL(url).searchParams), user_id });
  const agreed = await fetch(`${world.peers.slack.emulatorUrl}/oauth/v2/authorize/callback`, {
    method: "POST",
    body,
    redirect: "manual",
  });
  return { team_id, callback: agreed.headers.get("location") };
}

test("a Slack install's state cannot be changed, expires, and works once", async () => {
  const { callback } = await consent();
  expect((await visit(`${callback}x`)).status).toBe(400);
  const installed = await visit(callback);
  expect(String(installed.headers.get("location")), await installed.text()).toMatch(/#\/channels\/\d+$/);
  expect((await visit(callback)).status).toBe(400);

  expect(await (await visit((await consent()).callback.replace("code=", "code=0"))).json()).toMatchObject({
    code: "slack_refused",
  });
  const late = await consent();
  await world.hangar.server.services.db
    .updateTable("slackInstalls")
    .set({ expiresAt: Date.now() - 1 })
    .execute();
  expect((await visit(late.callback)).status).toBe(400);
});

test("an installed Slack app answers in the thread, ticks the message, and fires no webhook", async () => {
  const { hangar } = world;
  const { api, push, eventOf } = world.peers.slack;
  const agent = await world.agent();
  const receiver = closedAfter(await startReceiver());
  const { id } = await hangar.post(`${agent.path}/webhooks`, { url: receiver.url });
  const { team_id, callback } = await consent();
  await visit(callback);
  expect(hangar.query("select id from channelInstances where type = 'slack'")).toHaveLength(1);

  const send = (payload, secret = SECRET) => push(shared("slack/events"), payload, { secret });
  expect(await (await send({ type: "url_verification", challenge: "abc" })).json()).toEqual({ challenge: "abc" });
  const { channel } = (await eventOf({ id: 0, ...conversation(), text: "" })).event;
  const { ts } = await api("chat.postMessage", { channel, text: "Hello from Slack" });
  const mention = { team_id, event: { type: "app_mention", user: "U1", channel, ts, text: "Hello from Slack" } };
  expect((await send(mention, "guess")).status).toBe(401);
  expect((await send({ ...mention, team_id: "TOTHER" })).status).toBe(200);
  expect(hangar.query("select seq from channelMessages")).toEqual([]);

  await send(mention);
  const [, answer] = await until(async () => {
    const { messages } = await api("conversations.replies", { channel, ts });
    return messages[0].reactions?.[0]?.name === "white_check_mark" && messages;
  });
  expect(answer.text).toContain("Hello from Slack");
  expect((await hangar.get(`${agent.path}/webhooks/${id}/deliveries`)).deliveries).toEqual([]);
});

test("Telegram's shared URL finds the bot by its secret, and counts only new, genuine messages", async () => {
  const peer = world.peers.telegram;
  await world.addChannel("telegram");
  const where = conversation();
  async function send(message_id, secret = secretTokenOf(peer.config.botToken)) {
    const from = { id: where.sender, is_bot: false, first_name: "Ada" };
    const message = {
      message_id,
      date: 1,
      chat: { id: -where.thread, type: "private" },
      from,
      text: "Hello from Telegram",
    };
    return (await peer.push(shared("telegram/webhook"), { message }, secret)).status;
  }
  expect([await send(1, "guess"), await send(1), await send(1), await send(2), await send(3)]).toEqual([
    401, 200, 200, 200, 429,
  ]);
  expect(await replyIn(peer, where)).toContain("Hello from Telegram");
});

test("WhatsApp's shared URL verifies, and reaches only the number's channel that has the app's secret", async () => {
  const peer = world.peers.whatsapp;
  await world.addChannel("whatsapp");
  const unsigned = await world.addChannel("whatsapp", { appSecret: undefined });
  const url = shared("whatsapp/webhook");
  const verify = (token) => fetch(`${url.webhookUrl}?hub.mode=subscribe&hub.verify_token=${token}&hub.challenge=1158`);
  expect(await (await verify(peer.config.webhookVerifyToken)).text()).toBe("1158");
  expect((await verify("guess")).status).toBe(401);

  const message = { id: fresh(), ...conversation(), text: "Hello from WhatsApp" };
  expect((await peer.forge(url, message)).status).toBe(401);
  expect((await peer.unknownEvent(url)).status).toBe(200);
  await peer.deliver(url, message);
  expect(await replyIn(peer, message)).toContain("Hello from WhatsApp");
  expect(await unsigned.messages()).toEqual([]);
});
