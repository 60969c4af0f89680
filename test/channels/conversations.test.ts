import { expect, test } from "vitest";
import { MAX_PARTS, MAX_TEXT_LENGTH } from "../../src/dialects/channels/limits.ts";
import { pdf } from "../support/documents.ts";
import { appOf, importApp, toolOf } from "../support/imports.ts";
import { until } from "../support/machine.ts";
import { bash, call, gate, say } from "../support/model.ts";
import telegramPeer from "./peers/telegram.ts";
import { conversation, fresh, useChannels } from "./world.ts";

const world = useChannels({ telegram: telegramPeer });
const script = (...steps) => world.model.script(...steps);
const replies = (where) => world.peers.telegram.replies(where);
const open = async (config?, target?) => [await world.addChannel("telegram", config, target), conversation()];
const option = (label) => ({ label, description: `The ${label} one` });

test("messages sent during a slow answer are answered in order", async () => {
  const [channel, where] = await open();
  const slow = gate("", "one");
  for (const step of [slow, say("two"), say("three")]) await channel.send(where, script(step));
  await until(() => slow.reached);
  slow.open();
  await channel.settled(3);
  expect(replies(where)).toEqual(["one", "two", "three"]);
});

test("a confirmation shows the command, and no keeps it from running", async () => {
  const [channel, where] = await open();
  expect(await channel.ask(where, script(bash("touch rejected && echo '<b>'")))).toMatch(
    /bash[\s\S]*touch rejected &amp;&amp; echo '&lt;b&gt;'/,
  );
  expect(await channel.ask(where, "No.")).toContain("The user said no");
  expect(await (await world.agent()).files()).not.toContain("rejected");
});

test("always holds for that sender in that session, and for nobody else", async () => {
  const [channel, where] = await open();
  await channel.ask(where, script(bash("echo first")));
  expect(await channel.ask(where, "2")).toBe("first");
  expect(await channel.ask(where, script(bash("printf second")))).toBe("second");
  for (const other of [
    { ...where, sender: fresh() },
    { ...where, thread: fresh() },
  ]) {
    expect(await channel.ask(other, script(bash("echo first")))).toContain("Confirmation");
    await channel.ask(other, "cancel");
  }
});

test("any other message clears the confirmation, and is answered", async () => {
  const [channel, where] = await open();
  await channel.ask(where, script(bash("touch skipped")));
  expect(await channel.ask(where, script(say("moving on")))).toBe("moving on");
  const agent = await world.agent();
  expect(await agent.permissions()).toEqual([]);
  expect(await agent.files()).not.toContain("skipped");
});

test("a yes that was sent before the confirmation approves nothing", async () => {
  const [channel, where] = await open();
  const thinking = { open: () => {} };
  const opened = new Promise((resolve) => (thinking.open = resolve));
  await channel.send(
    where,
    script((reply) => opened.then(() => bash("touch early")(reply))),
  );
  await channel.send(where, "yes");
  thinking.open();
  await until(() => replies(where).length);
  const agent = await world.agent();
  await agent.reply(await agent.nextPermission(), "reject", "Refused in the console.");
  await channel.settled(2);
  expect(replies(where)).toEqual([
    expect.stringContaining("Confirmation"),
    expect.stringContaining("Refused in the console"),
    expect.stringMatching(/yes$/),
  ]);
});

test("a yes approves nothing while the confirmation is held up", async () => {
  const [channel, where] = await open();
  world.peers.telegram.throttle(600);
  await channel.send(where, script(bash("touch unseen")));
  await until(async () => (await channel.messages())[0].deliveries[0]?.attempts);
  await channel.send(where, "yes");
  const [first, second] = await until(async () => (await channel.messages())[1].runId && channel.messages());
  expect(second.runId).not.toBe(first.runId);
  await (await world.agent()).act("abort", { sessionId: first.sessionId });
});

test("a confirmation that nobody answers expires", async ({ onTestFinished }) => {
  const { settings } = world.hangar.server.services;
  settings.HANGAR_CHANNEL_ASK_SECONDS = 0.2;
  onTestFinished(() => void (settings.HANGAR_CHANNEL_ASK_SECONDS = 600));
  const [channel, where] = await open();
  await channel.send(where, script(bash("touch late")));
  await channel.settled();
  expect(replies(where)[1]).toContain("no answer in time");
  await channel.ask(where, "yes");
  expect(await (await world.agent()).files()).not.toContain("late");
});

test("questions become numbered choices, one at a time", async () => {
  const [channel, where] = await open();
  const questions = [
    { question: "Which size?", header: "Size", options: [option("small"), option("large")] },
    { question: "Which colours?", header: "Colour", options: ["red", "green", "blue"].map(option), multiple: true },
    { question: "For whom?", header: "Name", options: [option("me")] },
  ];
  expect(await channel.ask(where, script(call("question", { questions })))).toContain(
    "1. small: The small one\n2. large",
  );
  expect(await channel.ask(where, "2")).toContain("Which colours?");
  expect(await channel.ask(where, "1 and 3")).toContain("For whom?");
  expect(await channel.ask(where, "my aunt")).toMatch(/large.*red, blue.*my aunt/);
});

test("what cannot be passed on is explained", async () => {
  const [channel, where] = await open();
  expect(await channel.ask(where, "")).toContain("no text and no file");
  expect(await channel.ask(where, "x".repeat(MAX_TEXT_LENGTH + 1))).toContain("at most 100000 characters");
  expect(await channel.ask(where, "run it", { file: { name: "setup.exe", content: Buffer.from("MZ") } })).toContain(
    "I could not take setup.exe",
  );
  expect(await channel.ask(where, script(say("[it](./missing.txt) [up](./../x) `[code](./a)`")))).toMatch(
    /missing\.txt could not be sent[\s\S]*cannot contain[^`]*$/,
  );
});

test("an answer too long for a chat comes as a file too", async () => {
  const [channel, where] = await open();
  const answer = "word ".repeat(20_000).trim();
  await channel.send(where, script(say(answer)));
  await channel.settled();
  expect(replies(where)).toHaveLength(MAX_PARTS + 1);
  expect(world.peers.telegram.files(where)).toEqual([{ name: "answer.md", content: Buffer.from(answer) }]);
});

test("a throttled reply is sent once the wait is over, and holds up no other thread", async () => {
  const [channel, where] = await open();
  world.peers.telegram.throttle(600);
  await channel.send(where, script(say("held")));
  await until(async () => (await channel.messages())[0].deliveries[0]?.attempts);
  world.peers.telegram.throttle(1);
  expect(await channel.ask(conversation(), script(say("free")))).toBe("free");
  expect(replies(where)).toEqual([]);
});

test("an app is reached by every form of its id, reads attachments, asks before its tools, and its deletion ends the channel", async () => {
  const id = await importApp(world.hangar, {
    tools: [
      toolOf("Billing", {
        name: "pay",
        requiresApproval: true,
        inputFields: { amount: { type: "number" } },
        callCode: 'return "paid " + data.amount;',
      }),
    ],
    agent: appOf("Reader", { tools: [{ ref: "Billing" }] }),
  });
  const [channel, where] = await open({ allowShell: false }, String(id));
  const file = { name: "terms.pdf", content: Buffer.from(await pdf(["Payment is due in thirty days"])) };
  expect(await channel.ask(where, "Summarize", { file })).toContain("Payment is due in thirty days");
  const pay = (amount) => script(call("hangar_pay", { amount }));
  expect(await channel.ask(where, pay(5))).toMatch(/<code>pay<\/code>[^{]*\{\s*"amount": 5\s*\}/);
  expect([await channel.ask(where, "always"), await channel.ask(where, pay(6))]).toEqual(["paid 5", "paid 6"]);
  for (const downStreamResourceId of [`agent::${id}_0`, `agent::${id}`, `app::${id}_0`, "app::Reader"]) {
    await channel.edit({}, { downStreamResourceId });
    expect(await channel.ask(where, script(say("[all](./uploads/other.txt)")))).toBe("all");
  }
  expect(new Set((await channel.settled(8)).map(({ sessionId }) => sessionId)).size).toBe(1);

  await world.hangar.delete(`/api/agent/apps/${id}`);
  expect(await channel.ask(where, "still there?")).toContain("could not answer");
  expect((await channel.read()).health).toEqual({ healthy: false, error: 'There is no app "Reader".' });
});
