import { afterEach, describe, expect, test } from "vitest";
import { loadBaileys } from "../../src/dialects/channels/platforms/baileys-whatsapp/library.ts";
import { temporaryFolder, until } from "../support/machine.ts";
import startBaileys, { OWN } from "./peers/baileys-whatsapp.ts";
import startTwilio from "./peers/twilio-sms.ts";
import startWhatsApp from "./peers/whatsapp.ts";
import { conversation, INSTANCES, useChannels } from "./world.ts";

const world = useChannels({ whatsapp: startWhatsApp, "twilio-sms": startTwilio, "baileys-whatsapp": startBaileys });
const channels = [];
afterEach(() => Promise.all(channels.splice(0).map((channel) => channel.delete())));

/** With no target each message is answered by a notice, which takes the same way out as an agent's answer. */
async function open(type, config = {}) {
  channels.push(await world.addChannel(type, config, null));
  return channels.at(-1);
}
const textsOf = async (channel, count) => (await channel.settled(count)).map(({ text }) => text);

test.each([
  ["twilio-sms", { twilioPhoneNumber: "555 0000 123" }],
  ["whatsapp", { phoneNumberId: "+1 555 000" }],
  ["baileys-whatsapp", { allowedNumbers: "ann" }],
])("%s names the field in %j", async (channelId, wrong) => {
  const config = { ...world.peers[channelId].config, ...wrong };
  const { status, body } = await world.hangar.request("POST", INSTANCES, { channelId, channelName: "Wrong", config });
  expect([status, body.error]).toEqual([400, expect.stringContaining(`config.${Object.keys(wrong)[0]}`)]);
});

describe("twilio-sms", () => {
  const twilio = () => world.peers["twilio-sms"];

  test("a text that the emulator signs, with SmsStatus, is answered through the messaging service", async () => {
    const channel = await open("twilio-sms", { messagingServiceSid: twilio().serviceSid });
    await twilio().textFrom(channel, "+15550001234", "Grüße & 1+1 👋");
    expect(await textsOf(channel, 1)).toEqual(["Grüße & 1+1 👋"]);
    expect(twilio().sent.at(-1)).toMatchObject({ to: "+15550001234", messaging_service_sid: twilio().serviceSid });
  });

  test("a status callback and STOP are no messages, and another account's is refused", async () => {
    const channel = await open("twilio-sms");
    const notify = (fields) =>
      twilio().notify(channel, { MessageSid: "SM1", From: "+15550001234", Body: "x", ...fields });
    for (const fields of [{ SmsStatus: "sent" }, { MessageStatus: "delivered" }, { OptOutType: "STOP" }]) {
      const reply = await notify(fields);
      expect([reply.headers.get("content-type"), await reply.text()]).toEqual([
        expect.stringContaining("text/xml"),
        expect.stringContaining("<Response>"),
      ]);
    }
    expect((await notify({ AccountSid: "ACother" })).status).toBe(401);
    expect(await channel.messages()).toEqual([]);
  });
});

describe("whatsapp", () => {
  const meta = () => world.peers.whatsapp;

  test("Meta's challenge is echoed only with the verify token", async () => {
    const { webhookUrl } = await open("whatsapp");
    const ask = (token) => fetch(`${webhookUrl}?hub.mode=subscribe&hub.challenge=1158&hub.verify_token=${token}`);
    expect(await (await ask(meta().config.webhookVerifyToken)).text()).toBe("1158");
    expect((await ask("wrong")).status).toBe(401);
  });

  test("the number is pointed at the newest instance, until that one is deleted", async () => {
    const add = () => world.addChannel("whatsapp", {}, null);
    const [first, second] = [await add(), await add()];
    await first.delete();
    expect(meta().registeredUrl()).toBe(second.webhookUrl);
    await second.delete();
    expect(meta().registeredUrl()).toBeUndefined();
  });

  test("each message of a batch is taken, but not another number's or a reaction", async () => {
    const channel = await open("whatsapp");
    const from = "15550001234";
    await meta().notify(channel, [
      meta().change({ messages: [{ id: "a", from, text: { body: "Elsewhere" } }] }, "999"),
      meta().change({
        messages: [
          { id: "b", from, reaction: { emoji: "👍" } },
          { id: 7 },
          { id: "c", from, interactive: { button_reply: { title: "Yes" } } },
        ],
      }),
      meta().change({ messages: [{ id: "d", from_user_id: "US.134", text: { body: "No number" } }] }),
    ]);
    expect(await textsOf(channel, 2)).toEqual(["Yes", "No number"]);
    expect(meta().sent.filter(({ to }) => !to)).toMatchObject([{ recipient: "US.134" }]);
  });

  test("a reply that Meta could not deliver shows in the health until one arrives", async () => {
    const channel = await open("whatsapp");
    const tell = (status) => meta().notify(channel, [meta().change({ statuses: [status] })]);
    await tell({ status: "failed", errors: [{ code: 131_047, title: "Re-engagement message" }] });
    expect((await channel.read()).health.error).toContain("131047");
    await tell({ status: "delivered" });
    expect((await channel.read()).health.healthy).toBe(true);
  });

  test("without the app secret, no sender can link an identity", async () => {
    const channel = await open("whatsapp", { appSecret: null });
    const { code } = await world.hangar.post("/api/agent/verification/start-code");
    expect(await channel.ask(conversation(), code)).toContain("does not prove");
  });
});

describe("baileys-whatsapp", () => {
  const phone = () => world.peers["baileys-whatsapp"];
  const reaches = (channel, status) => until(async () => (await channel.read()).config.waStatus === status);

  test("the pairing outlives an edit, and ends with the channel", async () => {
    const channel = await open("baileys-whatsapp");
    const [codes, before] = [phone().pairing.size, phone().online()];
    expect((await channel.read()).config).not.toHaveProperty("pairingCode");
    await channel.edit();
    await until(() => phone().online() && phone().online() !== before);
    await channel.ask(conversation(), "Hello");
    expect(phone().pairing.size).toBe(codes);
    await channels.pop().delete();
    await expect.poll(() => phone().linked.size).toBe(0);
  });

  test("after a logout there is one new code, and another only on request", async () => {
    const channel = await open("baileys-whatsapp");
    phone().closeWith(phone().online(), 401);
    await reaches(channel, "logged_out");
    const first = await until(async () => (await channel.read()).config.pairingCode);
    phone().closeWith((await until(() => phone().pairing.get(first))).socket, 408);
    await until(async () => (await channel.read()).health.error?.includes("expired"));

    const { pairingCode } = await world.hangar.post(`${channel.path}/request-pairing`);
    expect(pairingCode).not.toBe(first);
    await phone().enterCode(pairingCode);
    await reaches(channel, "connected");
  });

  test("only allowed numbers are answered, and in a group only when they address us", async () => {
    const channel = await open("baileys-whatsapp", { allowedNumbers: "+1 555 000 1234, 4915500000" });
    const ann = "15550001234@s.whatsapp.net";
    const inGroup = { remoteJid: "1@g.us", participant: "5@lid", participantAlt: ann };
    const mention = { extendedTextMessage: { text: "@900 In the group", contextInfo: { mentionedJid: [OWN.lid] } } };
    await phone().upsert(
      { key: { id: "a", remoteJid: "15550009999@s.whatsapp.net" }, message: { conversation: "A stranger" } },
      { key: { id: "b", remoteJid: "15550001234@lid" }, message: { conversation: "An id that looks like the number" } },
      { key: { id: "c", remoteJid: ann, fromMe: true }, message: { conversation: "Ours" } },
      { key: { id: "d", remoteJid: "status@broadcast", participant: ann }, message: { conversation: "A status" } },
      { key: { id: "e", ...inGroup }, message: { conversation: "Among themselves" } },
      { key: { id: "f", ...inGroup }, message: mention },
      { key: { id: "g", remoteJid: ann }, message: { ephemeralMessage: { message: { conversation: "Direct" } } } },
    );
    expect(await textsOf(channel, 2)).toEqual(["In the group", "Direct"]);
  });

  test("without the add-on it says how to install it", async () => {
    await expect(loadBaileys({ HANGAR_DATA_DIR: temporaryFolder() })).rejects.toThrow(
      "npm install --prefix . baileys@",
    );
  });
});
