import { afterAll, beforeAll, expect, test } from "vitest";
import { readPoll } from "../../src/catalog/triggers/poll.ts";
import { startHangar } from "../support/hangar.ts";
import { until } from "../support/machine.ts";
import { closedAfter, useHangar } from "../support/suites.ts";
import { defineFunction, OPEN_LOOPBACK, refuseWith, saveTool, saveWorkflow, startService } from "./support.ts";

const world = useHangar(OPEN_LOOPBACK);
let service;
beforeAll(async () => (service = await startService()));
afterAll(() => service.close());

/** A trigger whose target, unless it names another, posts its inputs to `fired`. */
async function define(name, definition = {}) {
  const { hangar } = world;
  const sink = service.route(() => "handled");
  const target = { function: (await defineFunction(hangar, { url: sink.url })).name };
  const save = (changes = {}) => saveTool(hangar, { name, triggers: [{ name, target, ...definition, ...changes }] });
  const saved = await save();
  const path = `/api/agent/triggers/${name}`;
  const { url } = await hangar.get(`${path}/callback`);
  return {
    path,
    url,
    save,
    saved,
    fired: () => sink.requests.map(({ body }) => JSON.parse(body)),
    read: () => hangar.get(path),
    events: async () => (await hangar.get(`${path}/events`)).events,
    deliver: (body, headers?) => hangar.as(undefined).request("POST", new URL(url).pathname, body, headers),
    ended: ({ body }) =>
      until(async () => {
        const event = await hangar.get(`${path}/events/${body.eventId}`);
        return event.status !== "pending" && event;
      }),
  };
}

test("it registers once its user fields are set, tries again after a failure, and again only when they change", async () => {
  const { hangar } = world;
  let isMended = false;
  const hooks = service.route((seen, count) =>
    count === 1 ? refuseWith(seen, 500, seen.body) : until(() => isMended),
  );
  const trigger = await define("onLead", {
    userFields: { apiKey: { type: "string", required: true } },
    registrationCallCode: `return axios.post("${hooks.url}", { url: f.url, key: data.apiKey })`,
  });
  const set = (apiKey) => hangar.request("PUT", `${trigger.path}/user-fields`, { apiKey });
  await expect.poll(trigger.read).toMatchObject({ status: "failing", error: expect.stringContaining("apiKey") });

  await set("first-key");
  await expect.poll(async () => (await trigger.read()).error).toMatch(/500: .*\/\[secret\]","key":"\[secret\]"/);
  isMended = true;
  await expect.poll(trigger.read).toMatchObject({ status: "active", error: null });
  await trigger.save({ description: "Reworded" });
  await until(() => hangar.query("select 1 from jobs where kind = 'trigger.tend'").length === 0);
  await set("second-key");
  await expect
    .poll(() => hooks.requests.map(({ body }) => JSON.parse(body)))
    .toEqual(["first-key", "first-key", "second-key"].map((key) => ({ url: trigger.url, key })));
});

test("it registers again when the server has moved", async () => {
  const hooks = service.route();
  const before = await startHangar({ ...OPEN_LOOPBACK, HANGAR_PUBLIC_URL: "http://localhost/old" });
  const registrationCallCode = `await axios.post("${hooks.url}", f.url)`;
  await saveTool(before, {
    name: "Moving",
    triggers: [{ name: "onMove", registrationCallCode, target: { app: "Any" } }],
  });
  await until(() => before.query("select registeredAs from triggerStates")[0]?.registeredAs);
  await before.stop();
  closedAfter(await startHangar({ ...before.environment, HANGAR_PUBLIC_URL: "http://localhost/new" }));
  await expect.poll(() => hooks.requests.map(({ body }) => body.split("/")[3])).toEqual(["old", "new"]);
});

test("a callback's JSON, form or text reaches the target", async () => {
  const trigger = await define("onAny");
  const form = { "content-type": "application/x-www-form-urlencoded" };
  const bodies = [
    [{ leadId: 7 }],
    ["name=Zo%C3%AB+A&tag=a&tag=b", form],
    ['{"from": "curl"}', form],
    [Buffer.from("\ufeffdisk full\r\n", "utf16le"), { "content-type": "text/plain" }],
    [[1, 2]],
  ];
  for (const [body, headers] of bodies) {
    expect(await trigger.ended(await trigger.deliver(body, headers))).toMatchObject({
      status: "succeeded",
      result: "handled",
    });
  }
  expect(trigger.fired()).toMatchObject([
    { leadId: 7, message: "The trigger onAny fired.", sender: "onAny/onAny", sessionId: expect.any(String) },
    { name: "Zoë A", tag: ["a", "b"] },
    { from: "curl" },
    { message: "disk full\n" },
    { value: [1, 2] },
  ]);
});

test("a delivery that comes three times fires once", async () => {
  const trigger = await define("onRepeat");
  const replies = await Promise.all([1, 2, 3].map(() => trigger.deliver({}, { "webhook-id": "msg_1" })));
  await trigger.ended(replies[2]);
  expect(new Set(replies.map(({ body }) => body.eventId)).size).toBe(1);
  expect(trigger.fired()).toHaveLength(1);
});

test("a wrong address, a broken or huge body and a deleted trigger fire nothing", async () => {
  const { hangar } = world;
  const [trigger, other] = [await define("onBad"), await define("onOther")];
  const borrowed = new URL(trigger.url).pathname.replace(/[^/]+$/, other.url.split("/").at(-1));
  expect((await hangar.request("POST", borrowed, {})).status).toBe(404);
  expect((await trigger.deliver("{oops")).body.code).toBe("invalid_json");
  expect((await trigger.deliver({ text: "x".repeat(1_050_000) })).status).toBe(413);
  expect(await trigger.events()).toEqual([]);
  await hangar.delete(trigger.path);
  expect((await trigger.deliver({})).status).toBe(404);
  expect(hangar.logs.join()).not.toContain(trigger.url.split("/").at(-1));
});

test("without a target it is dormant, and with a missing one it says so", async () => {
  const trigger = await define("onNothing", { target: undefined });
  expect(trigger.saved.warning).toContain("until it has a target");
  expect([(await trigger.read()).status, (await trigger.deliver({})).status]).toEqual(["dormant", 409]);

  await trigger.save({ target: { workflow: "Later" } });
  const missing = 'There is no workflow "Later".';
  expect(await trigger.read()).toMatchObject({ status: "failing", error: missing });
  expect(await trigger.ended(await trigger.deliver({ n: 1 }))).toMatchObject({ error: missing, payload: { n: 1 } });

  const double = await defineFunction(world.hangar, "return data.n * 2");
  await saveWorkflow(world.hangar, { name: "Later", nodes: [{ name: "double", function: double.name }] });
  expect(await trigger.ended(await trigger.deliver({ n: 2 }))).toMatchObject({ status: "succeeded", result: 4 });
});

test("a poll keeps its position, fires each item once, and never runs twice at once", async () => {
  let [open, most] = [0, 0];
  const feed = service.route(async (_, count) => {
    most = Math.max(most, ++open);
    if (count === 1) for (let edit = 0; edit < 10; edit++) await (await defining).save();
    open--;
    return { events: [{ id: 1, seen: count }, { id: Math.min(count + 1, 3) }], position: count };
  });
  const checkCallCode = `return axios.get("${feed.url}", { params: { after: f.position } })`;
  const defining = define("onFeed", { checkCallCode, checkInterval: 1000 });
  const trigger = await defining;
  await until(() => feed.requests.length >= 3);
  await trigger.save({ checkInterval: 3_600_000 });
  await until(
    () =>
      world.hangar.query("select 1 from jobs where kind = 'trigger.tend' and runAt > ?", Date.now() + 3_000_000)
        .length > 0,
  );

  expect(feed.requests.slice(0, 3).map(({ query }) => query.get("after"))).toEqual([null, "1", "2"]);
  await expect.poll(trigger.events).toMatchObject(Array(3).fill({ status: "succeeded" }));
  expect(
    trigger
      .fired()
      .map(({ id }) => id)
      .sort(),
  ).toEqual([1, 2, 3]);
  expect(most).toBe(1);

  await world.hangar.server.services.automation.prune(Date.now() + 1);
  expect(await trigger.events(), "those that the feed still lists").toHaveLength(2);
});

test("a single result fires when it differs from the last", () => {
  let state = {};
  const counts = [{ up: true }, { up: true }, { up: false }, null, { up: false }].map((result) => {
    const { arrivals, changes } = readPoll(result, state);
    state = changes;
    return arrivals.length;
  });
  expect(counts).toEqual([1, 0, 1, 0, 1]);
  expect(() => readPoll(Array(1001).fill(1), state)).toThrow("may return 1000 events");
});
