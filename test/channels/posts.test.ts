import { expect, onTestFinished, test } from "vitest";
import { until } from "../support/machine.ts";
import { say } from "../support/model.ts";
import httpWebhook, { sign } from "./peers/http-webhook.ts";
import { conversation, standIn, useChannels } from "./world.ts";

const world = useChannels({ "http-webhook": httpWebhook });
const saying = (text) => world.model.script(say(text));
const inOutbox = () => world.hangar.query("select id from deliveries where kind = 'channel'").map(({ id }) => id);

/** A channel whose receiver gives `refusals[text]` to the reply with that text, for as long as it is there. */
async function open(refusals, config = {}) {
  const [taken, where] = [[], conversation()];
  const receiver = await standIn((request) => refusals[request.body.response] ?? (taken.push(request) && {}));
  onTestFinished(receiver.close);
  const channel = await world.addChannel("http-webhook", { responseWebhookUrl: receiver.url, ...config });
  const deliveries = async () => (await channel.messages()).flatMap((message) => message.deliveries);
  return {
    ...channel,
    taken,
    texts: () => taken.map(({ body }) => body.response),
    /** Waits until each has its reply queued, and the first has been tried. */
    async write(...texts) {
      for (const text of texts) await channel.send(where, saying(text));
      return until(async () => {
        const all = await deliveries();
        return all.length === texts.length && all[0].attempts > 0 && all;
      });
    },
  };
}
const LATER = [429, {}, { "retry-after": 600 }];

test("the outbox has one reply of a thread at a time, and saving the channel sends them in order", async () => {
  const refusals = { one: LATER };
  const channel = await open(refusals, { responseHeaders: '{"Content-Type": "text/plain", "X-Key": "private"}' });
  const queued = await channel.write("one", "two", "three");
  await channel.send(conversation(), saying("elsewhere"));
  await expect.poll(channel.texts).toEqual(["elsewhere"]);
  await expect.poll(inOutbox).toEqual([queued[0].id]);

  delete refusals.one;
  await channel.edit();
  const [{ deliveries }] = await channel.settled(4);
  expect(channel.texts()).toEqual(["elsewhere", "one", "two", "three"]);
  expect(deliveries).toMatchObject([{ status: "sent", attempts: 2, error: null }]);
  expect(channel.taken[1].headers).toMatchObject({
    "content-type": "application/json",
    "idempotency-key": queued[0].id,
    "x-key": "private",
    "x-webhook-signature": sign(channel.taken[1].bytes),
  });
  expect(inOutbox()).toEqual([]);
});

test.for([301, 400])("a reply that gets %i fails at once, holds up no other, and can be sent again", async (status) => {
  const refusals = { one: [status, { why: "no" }, { location: "/elsewhere" }] };
  const channel = await open(refusals);
  const [first] = await channel.write("one", "two");
  expect(first).toMatchObject({ status: "failed", error: expect.stringContaining(`${status}: {"why":"no"}`) });
  await channel.settled(2);
  delete refusals.one;
  await world.hangar.post(`${channel.path}/deliveries/${first.id}/retry`);
  await expect.poll(channel.texts).toEqual(["two", "one"]);
});

test("a receiver that is down shows in the channel's health, and is tried again unasked", async () => {
  const refusals = { one: [503] };
  const channel = await open(refusals);
  await channel.write("one");
  expect((await channel.read()).health).toEqual({ healthy: false, error: expect.stringContaining("answered 503") });
  delete refusals.one;
  await channel.settled();
  expect([channel.texts(), (await channel.read()).health.healthy]).toEqual([["one"], true]);
});

test("replies that the release left pending go out in order", async () => {
  const refusals = { one: LATER };
  const channel = await open(refusals);
  await channel.write("one", "two");
  delete refusals.one;
  // The release had only the channel's rows, and the thread's job.
  const { db, jobs } = world.hangar.server.services;
  await db.transaction().execute(async (tx) => {
    await tx.deleteFrom("deliveries").execute();
    await tx.deleteFrom("jobs").where("kind", "=", "channel.delivery").execute();
    const rows = tx.updateTable("channelDeliveries").where("instanceId", "=", channel.id).set({ notBefore: 0 });
    const payload = await rows.returning(["instanceId", "thread"]).executeTakeFirst();
    await jobs.add(tx, { kind: "channel.outbox", key: `${channel.id} ${payload.thread}`, organizationId: 1, payload });
  });
  await expect.poll(channel.texts).toEqual(["one", "two"]);
});
