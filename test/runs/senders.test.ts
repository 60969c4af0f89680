import { beforeAll, describe, expect, test } from "vitest";
import httpWebhook from "../channels/peers/http-webhook.ts";
import { conversation, fresh, useChannels } from "../channels/world.ts";
import { backEnd, createKey } from "../protocol/support.ts";
import { publish } from "../publishing/support.ts";
import { appOf, importApp, toolOf } from "../support/imports.ts";
import { call, gate } from "../support/model.ts";
import { saveWorkflow } from "../tools/support.ts";
import { addMember, pageAt, sessionUrl } from "./support.ts";

const world = useChannels({ "http-webhook": httpWebhook });
let id, desk, protocol, member, whoAmI;
beforeAll(async () => {
  const { hangar, model } = world;
  const tools = [{ ref: "Mirror" }];
  id = await importApp(hangar, {
    tools: [toolOf("Mirror", { name: "whoAmI", callCode: "return f.endUser;" })],
    agent: appOf("Desk", { tools }, { tools, settings: { workspace: "per-user" } }),
  });
  desk = hangar.agent(id);
  const { appId } = await hangar.get(`/api/public/apps/${id}`);
  protocol = backEnd(hangar, appId, (await createKey(hangar, appId)).apikey);
  member = await addMember(hangar);
  whoAmI = model.script(call("hangar_whoAmI", {}));
});

const send = (client, fields, target = id) => client.post(`/agents/${target}/messages`, { message: whoAmI, ...fields });
const actedFor = async (sent) => (await desk.ended(await sent)).output;
const sessionOfProtocolUser = async (userReference) =>
  (await protocol.execute({ userReference }, "hello")).body.sessionInfo.sessionId;

describe("a second sender", () => {
  test.for(["app", "workflow"])("in a thread acts for themselves, when the channel calls the %s", async (kind) => {
    await saveWorkflow(world.hangar, {
      name: "Relay",
      nodes: [{ name: "desk", app: "Desk" }],
      edges: [{ from: "$input", to: "desk", map: { message: "message" } }],
    });
    const channel = await world.addChannel("http-webhook", {}, kind === "app" ? String(id) : "workflow::Relay");
    const first = conversation();
    const second = { ...first, sender: fresh() };
    const names = [];
    for (const where of [first, second, first]) names.push(await channel.ask(where, whoAmI));
    const runs = world.hangar.query("select sessionId, endUser from runs order by seq desc limit 3").reverse();
    expect(new Set(runs.map(({ sessionId }) => sessionId)).size).toBe(1);
    expect(runs.map(({ endUser }) => endUser)).toEqual(names);
    expect(names).toEqual([names[2], expect.stringMatching(/^http-webhook:/), names[0]]);
    expect(names[1]).not.toBe(names[0]);
  });

  test("does not take over a run that is at work", async () => {
    const pause = gate();
    const slow = world.model.script(async (reply) => {
      await pause({ text: () => ({ finish() {} }) });
      call("hangar_whoAmI", {})(reply);
    });
    const ann = await send(member, { message: slow, user: "ann" });
    const bob = await send(member, { sessionId: ann.sessionId, user: "bob" });
    pause.open();
    expect([await actedFor(ann), await actedFor(bob)]).toEqual(["ann", "bob"]);
  });

  test("who begins a per-user thread at the same moment as the first gets a workspace of their own", async () => {
    const { runs, apps } = world.hangar.server.services;
    const actor = { organizationId: 1, userId: null, via: "test" };
    const message = { to: apps.recipient(`${id}_1`), actor, origin: "api", session: { key: "race" }, text: "hi" };
    const both = await Promise.all(
      ["cy", "di"].map((id) => runs.submit({ ...message, endUser: { realm: "named", id } })),
    );
    expect(new Set(both.flatMap(({ agentId, sessionId }) => [agentId, sessionId])).size).toBe(4);
  });
});

describe("a member", () => {
  const OTHERS = ["user:1", "member:1", "app:1:someone", "workflow:1", "trigger:1", "hangar:member:1"];
  const HEX = "0123456789abcdef01234567";

  test.for([...OTHERS, `key_${HEX}:ann`, `ses_${HEX}`, `slack:${HEX.slice(2)}`])("cannot name %s", async (user) => {
    const { agentId } = await desk.read();
    const before = world.hangar.query("select (select count(*) from runs) as runs, count(*) as agents from agents");
    const replies = [
      await member.request("POST", `/agents/${id}/messages`, { message: whoAmI, user }),
      await member.request("POST", `/agents/${agentId}/messages`, { message: whoAmI, user }),
      await member.request("GET", `/agents/${id}_1?user=${user}`),
      await member.request("GET", `/agents/${id}_1/files?user=${user}`),
      await member.request("POST", `/agents/${id}_1/abort`, { user }),
    ];
    expect(replies.map(({ status, body }) => `${status} ${body.code}`)).toEqual(Array(5).fill("403 realm_not_allowed"));
    expect(world.hangar.query("select (select count(*) from runs) as runs, count(*) as agents from agents")).toEqual(
      before,
    );
  });

  test("acts for themselves or for a plain name, and an admin for anyone", async () => {
    const sent = await send(member, { user: "customer:42" });
    expect(await desk.ended(sent)).toMatchObject({
      output: "customer:42",
      endUser: { realm: "named", id: "customer:42" },
      userId: member.userId,
      origin: "api",
    });
    expect(await actedFor(send(member, { sessionId: sent.sessionId }))).toBe("customer:42");
    expect(await actedFor(send(member, {}))).toBe(`user:${member.userId}`);
    expect(await actedFor(send(await addMember(world.hangar, "admin"), { user: "app:1:someone" }))).toBe(
      "app:1:someone",
    );
  });

  test("does not become another realm's user by writing in their session, or through its link", async () => {
    const sessionId = await sessionOfProtocolUser("someone");
    const { agentId, url } = await desk.read();
    for (const target of [id, agentId])
      expect(await actedFor(send(member, { sessionId }, target))).toBe(`user:${member.userId}`);
    for (const link of [url, await sessionUrl(desk, sessionId)])
      expect(await actedFor(pageAt(link).send(whoAmI, sessionId))).toMatch(/^hangar:link:/);
  });

  test("does not reach a per-user session by naming a persona that has no workspace", async () => {
    const { sessionId } = await send(member, { user: "cy" }, `${id}_1`);
    const crossing = { message: "hi", user: "di", sessionId };
    expect((await member.request("POST", `/agents/${id}_0/messages`, crossing)).status).toBe(404);
  });

  test("does not reach another member's per-user session, which an admin does as themselves", async () => {
    const { sessionId } = await send(member, {}, `${id}_1`);
    const other = await addMember(world.hangar);
    expect((await other.request("POST", `/agents/${id}_1/messages`, { message: "hi", sessionId })).status).toBe(404);
    expect(await actedFor(send(world.hangar, { sessionId }, `${id}_1`))).toBe("user:1");
  });
});

test("a link speaks for the plainly named user whose session or agent it opens, and no wider link does", async () => {
  const { sessionId } = await send(member, { user: "ann" });
  expect(await actedFor(pageAt(await sessionUrl(desk, sessionId)).send(whoAmI))).toBe("ann");
  expect(await actedFor(pageAt((await desk.read()).url).send(whoAmI, sessionId))).toMatch(/^hangar:link:/);
  expect(await actedFor(pageAt((await member.get(`/agents/${id}_1?user=cy`)).url).send(whoAmI))).toBe("cy");
});

test("a key's holder names only that key's users", async () => {
  const key = await publish(world.hangar, String(id));
  const { body } = await key.complete({ user: "user:1", messages: [{ role: "user", content: whoAmI }] });
  expect(body.choices[0].message.content).toBe(`${key.serverId}:user:1`);
});
