import { basename } from "node:path";
import { afterEach, describe, expect, test } from "vitest";
import { ADAPTERS } from "../../src/dialects/channels/registry.ts";
import { until } from "../support/machine.ts";
import { bash, call, refuse, say } from "../support/model.ts";
import { conversation, fresh, useChannels } from "./world.ts";

/*
 * What every adapter must do. peers/<type>.ts starts a platform, or a stand-in for it, and returns:
 *
 *   settings, config, close()   for the server, and for an instance
 *   deliver(instance, message)  plays { id, thread, sender, text, file? }, and gives the Response if it is a webhook
 *   replies({ thread, sender }) the texts that the platform was sent there
 *
 * Each of these is optional, and turns on the cases that need it:
 *
 *   senderId(sender), sharedThreads, takesFiles, files({ thread, sender }), maxLength, forge(instance, message),
 *   unknownEvent(instance), throttle(seconds), revoke(), ready(instance), and events for a channel that no person writes to
 */
const starters = Object.entries(import.meta.glob("./peers/*.ts", { eager: true, import: "default" }));
// Started before the cases are listed, since what a peer offers decides which apply.
const started = await Promise.all(starters.map(async ([path, start]) => [basename(path, ".ts"), await start()]));
// A peer is undefined if this machine lacks its server.
const peers = Object.fromEntries(started.filter(([, peer]) => peer));
for (const [type] of started.filter(([, peer]) => !peer)) test.skip(`the contract of ${type}`);
const world = useChannels(Object.fromEntries(Object.entries(peers).map(([type, peer]) => [type, () => peer])));

test("every adapter that can reply has a peer", () => {
  expect([...started.map(([type]) => type), "cron"].sort()).toEqual(ADAPTERS.map(({ id }) => id).sort());
});

describe.each(Object.keys(peers))("%s", (type) => {
  const instances = [];
  afterEach(() => Promise.all(instances.splice(0).map((instance) => instance.delete())));

  const peer = peers[type];
  const given = (applies, name, run) => applies && test(name, run);

  async function open(config = {}) {
    instances.push(await world.addChannel(type, config));
    return instances.at(-1);
  }
  const script = (...steps) => world.model.script(...steps);

  test("a message that is delivered three times is acknowledged each time, and answered once", async () => {
    const [channel, where, id] = [await open(), conversation(), fresh()];
    const text = `Hello${id}`;
    for (let time = 0; time < 3; time++) expect((await channel.send(where, text, { id }))?.ok ?? true).toBe(true);
    expect(await channel.settled()).toMatchObject([{ status: "answered", deliveries: [{ status: "sent" }] }]);
    await expect.poll(() => peer.replies(where)).toEqual([expect.stringContaining(text)]);
    expect(world.model.requests.filter(({ prompt }) => prompt.includes(text))).toHaveLength(1);
    expect((await channel.read()).health).toEqual({ healthy: true, error: null });
  });

  given(!peer.events, "a thread keeps its session, and another has its own", async () => {
    const [channel, first, second] = [await open(), conversation(), conversation()];
    for (const where of [first, second, first])
      expect(await channel.ask(where, script(say("Grüße 👋")))).toContain("Grüße 👋");
    const [one, two, three] = (await channel.settled(3)).map(({ sessionId }) => sessionId);
    expect(three).toBe(one);
    expect(two).not.toBe(one);
  });

  given(!peer.events, "the sender is told when a run fails", async () => {
    const channel = await open();
    expect(await channel.ask(conversation(), script(refuse(401, "bad key")))).toContain("could not answer");
    expect(await channel.settled()).toMatchObject([{ status: "failed", error: expect.stringContaining("401") }]);
  });

  given(peer.maxLength, "a long answer comes whole, in order, in parts that fit", async () => {
    const [channel, where] = [await open(), conversation()];
    const words = Array.from({ length: Math.ceil(peer.maxLength / 4) }, (_, at) => `w${at}😀`);
    await channel.send(where, script(say(`**${words.join(" ")}**`)));
    const [{ deliveries }] = await channel.settled();
    await expect.poll(async () => (await peer.replies(where)).length).toBe(deliveries.length);
    const parts = await peer.replies(where);
    expect(parts.length).toBeGreaterThan(1);
    expect(parts.filter((part) => part.length > peer.maxLength || !part.isWellFormed())).toEqual([]);
    expect(parts.join(" ").match(/w\d+😀/gu)).toEqual(words);
  });

  given(peer.senderId, "a tool waits for the word of the person who asked", async () => {
    const [channel, where] = [await open(), conversation()];
    const prompt = await channel.ask(where, script(bash("echo $((6 * 7))x")));
    expect(prompt).toContain("Tool Confirmation Required");
    if (peer.sharedThreads)
      expect(await channel.ask({ ...where, sender: fresh() }, "yes")).toContain("Only the person who asked");
    expect(await (await world.agent()).permissions()).toHaveLength(1);
    expect(await channel.ask(where, "Yes")).toContain("42x");
  });

  given(peer.senderId, "an allowlist lets a sender in once they have sent their code", async () => {
    const [channel, where] = [await open({ accessMode: "allowlist" }), conversation()];
    await channel.send(where, "let me in");
    expect(await channel.settled()).toMatchObject([{ status: "refused", runId: null }]);
    await channel.send(where, (await world.hangar.post("/api/agent/verification/start-code")).code);
    await channel.settled(2);
    const { identities } = await world.hangar.get("/api/agent/verification/identities");
    expect(identities.map(({ value }) => value)).toContain(peer.senderId(where.sender));
    await channel.send(where, "and now");
    expect((await channel.settled(3))[2]).toMatchObject({ status: "answered", userId: identities[0].userId });
  });

  given(peer.takesFiles, "a file reaches the workspace", async () => {
    const [channel, content] = [await open(), Buffer.from([0, 255, 13, 10, fresh() % 256])];
    const text = `Look${fresh()}`;
    await channel.ask(conversation(), text, { file: { name: "data.bin", content } });
    const { prompt } = world.model.requests.find((request) => request.prompt.includes(text));
    const path = /uploads\/\S+(?=\.\n)/.exec(prompt)[0];
    expect((await world.hangar.request("GET", `${(await world.agent()).path}/files/${path}`)).bytes).toEqual(content);
  });

  given(peer.files, "a file that the answer links to is sent", async () => {
    const [channel, where, name] = [await open(), conversation(), `report${fresh()}.txt`];
    await channel.send(
      where,
      script(call("write", { filePath: name, content: "Résumé" }), say(`Here: [report](./${name})`)),
    );
    const file = await until(async () => (await peer.files(where))[0]);
    expect(file.url ? await (await fetch(file.url)).text() : String(file.content)).toBe("Résumé");
    expect(file.name ?? file.url).toContain(name);
  });

  given(peer.forge, "a bad signature is 401, and stores nothing", async () => {
    const channel = await open();
    expect((await peer.forge(channel, { id: fresh(), ...conversation(), text: "forged" })).status).toBe(401);
    expect(await channel.messages()).toEqual([]);
  });

  given(peer.unknownEvent, "an unknown event is acknowledged and ignored", async () => {
    const channel = await open();
    expect((await peer.unknownEvent(channel)).ok).toBe(true);
    expect(await channel.messages()).toEqual([]);
  });

  given(peer.throttle, "a reply waits as long as the platform asks", async () => {
    const channel = await open();
    peer.throttle(600);
    await channel.send(conversation(), "hello");
    const waiting =
      "select notBefore from channelDeliveries where instanceId = ? and attempts = 1 and status = 'pending'";
    const { notBefore } = await until(() => world.hangar.query(waiting, channel.id)[0]);
    expect(notBefore - Date.now()).toBeGreaterThan(400_000);
    expect(notBefore - Date.now()).toBeLessThanOrEqual(600_001);
  });

  given(peer.revoke, "revoked credentials mark the instance unhealthy until they work again", async () => {
    const [channel, where] = [await open(), conversation()];
    const restore = peer.revoke();
    try {
      await channel.send(where, `Kept${channel.id}`);
      await until(async () => !(await channel.read()).health.healthy);
    } finally {
      await restore();
    }
    await channel.edit();
    await expect.poll(() => peer.replies(where)).toEqual([expect.stringContaining(`Kept${channel.id}`)]);
    await expect.poll(async () => (await channel.read()).health.healthy).toBe(true);
  });
});
