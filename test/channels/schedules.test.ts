import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { checkInterval, everyInterval } from "../../src/dialects/channels/fields.ts";
import { cron, nextTime } from "../../src/dialects/channels/platforms/cron/adapter.ts";
import { ADAPTERS } from "../../src/dialects/channels/registry.ts";
import { startHangar } from "../support/hangar.ts";
import { toolOf } from "../support/imports.ts";
import { until } from "../support/machine.ts";
import { INSTANCES, post, useChannels } from "./world.ts";

const world = useChannels();

function nextTimes(pattern, timezone, from, count) {
  let at = Date.parse(from);
  return Array.from({ length: count }, () =>
    new Date((at = nextTime(pattern, timezone, at))).toISOString().slice(5, 16),
  );
}

test.each([
  ["a zone's morning follows its clocks", "0 9 * * *", "2027-03-27T00:00Z", ["03-27T08:00", "03-28T07:00"]],
  ["a skipped time runs just after the gap", "30 2 * * *", "2027-03-27T12:00Z", ["03-28T01:00", "03-29T00:30"]],
  ["a repeated time runs once", "30 2 * * *", "2027-10-30T12:00Z", ["10-31T00:30", "11-01T01:30"]],
  [
    "an hourly schedule runs in both of the repeated hours",
    "0 * * * *",
    "2027-10-30T23:30Z",
    ["10-31T00:00", "10-31T01:00", "10-31T02:00"],
  ],
])("%s", (_, pattern, from, expected) => {
  expect(nextTimes(pattern, "Europe/Paris", from, expected.length)).toEqual(expected);
});

async function addSchedule(config) {
  await world.hangar.post("/api/dsl/import", {
    tools: [toolOf("Clock", { name: "tick", inputFields: { message: { type: "string" } } })],
  });
  return world.addChannel("cron", { cronSchedule: "0 9 1 1 *", message: "Report", ...config }, "function::tick");
}

test("a schedule is set off by hand, paused, and as a one-shot deletes itself", async () => {
  const channel = await addSchedule({ timezone: "Asia/Tokyo" });
  const trigger = channel.webhookUrl.replace(/webhook$/, "manual_trigger");
  expect((await channel.read()).nextRunAt).toMatch(/-01-01T00:00:00/);
  expect((await fetch(trigger)).status).toBe(405);
  await post(trigger, {});
  expect(await channel.settled()).toMatchObject([{ status: "answered", deliveries: [{ text: "Report" }] }]);

  await channel.edit({ enabled: false, oneShot: true });
  expect((await channel.read()).nextRunAt).toBeNull();
  await post(trigger, {});
  expect((await post(trigger, {})).status).toBe(404);
  await until(() => world.hangar.query("select id from channelInstances where id = ?", channel.id).length === 0);
});

test("ten edits of a poller never have it poll twice at once, or lose its position", async () => {
  const polls = { open: 0, most: 0, finish: () => {}, positions: [] };
  const poller = {
    ...cron,
    id: "poller",
    config: z.object({ checkInterval: checkInterval(60) }),
    schedule: {
      next: everyInterval,
      async run({ state }) {
        polls.most = Math.max(polls.most, ++polls.open);
        const position = ((await state.get("position")) ?? 0) + 1;
        await state.set("position", position);
        await new Promise((resolve) => {
          polls.finish = resolve;
          polls.positions.push(position);
        });
        polls.open--;
      },
    },
  };
  ADAPTERS.push(poller);
  const author = { organizationId: 1, userId: 1, via: "test" };
  const { id } = await world.hangar.server.services.channels.create(author, {
    adapter: poller,
    name: "Poller",
    target: null,
    config: {},
  });
  onTestFinished(() => world.hangar.delete(`${INSTANCES}/${id}`).finally(() => ADAPTERS.pop()));

  await until(() => polls.positions.length === 1);
  for (let edit = 1; edit <= 10; edit++)
    await world.hangar.request("PUT", `${INSTANCES}/${id}`, { config: { checkInterval: edit * 60 } });
  polls.finish();
  await until(() => polls.positions.length === 2);
  polls.finish();
  await until(
    async () => Date.parse((await world.hangar.get(`${INSTANCES}/${id}`)).nextRunAt) > Date.now() + 9 * 3_600_000,
  );
  expect(polls).toMatchObject({ most: 1, positions: [1, 2] });
});

test("after days of downtime, a daily schedule runs once", async () => {
  const { id, path } = await addSchedule({ cronSchedule: "0 9 * * *" });
  const { db } = world.hangar.server.services;
  const missed = Date.now() - 3 * 86_400_000;
  await db.updateTable("channelInstances").set({ dueAt: missed }).where("id", "=", id).execute();
  await db.updateTable("jobs").set({ runAt: missed }).where("key", "=", String(id)).execute();
  await world.hangar.stop();

  const hangar = (world.hangar = await startHangar(world.hangar.environment));
  await until(async () => Date.parse((await hangar.get(path)).nextRunAt) > Date.now());
  await expect
    .poll(async () => (await hangar.get(`${path}/messages`)).messages)
    .toMatchObject([{ status: "answered" }]);
});
