import { describe, expect, test } from "vitest";
import { isolate } from "../../src/catalog/apps/isolation.ts";
import { ASK_MEMBERS, ASK_NOBODY, withoutAnswer } from "../../src/runs/ask-policy.ts";
import { mayActFor, nameOf, parseEndUser } from "../../src/runs/end-users.ts";
import { answerOf, applyToParts, progressOf } from "../../src/runs/parts.ts";
import { sessionIdOf } from "../../src/runs/recipient.ts";

const HEX = "0123456789abcdef01234567";
const PSEUDONYM = "Ab-_0123456789abcdefgh";

describe("an end user", () => {
  test.for([
    ["ann", "named", "ann"],
    ["customer:42", "named", "customer:42"],
    ["user:ann", "named", "user:ann"],
    ["slack:U0123", "named", "slack:U0123"],
    [`shop:${PSEUDONYM}`, "named", `shop:${PSEUDONYM}`],
    ["user:1", "member", "1"],
    ["member:1", "identity", "1"],
    ["app:7:zoë:\n", "app", "7:zoë:\n"],
    [`key_${HEX}`, "key", `key_${HEX}`],
    [`key_${HEX}:ann`, "key", `key_${HEX}:ann`],
    [`http-webhook:${PSEUDONYM}`, "channel", `http-webhook:${PSEUDONYM}`],
    [`ses_${HEX}`, "session", `ses_${HEX}`],
    ["workflow:3", "workflow", "3"],
    ["trigger:3", "trigger", "3"],
    ["hangar:link:lnk_1", "link", "lnk_1"],
    [`hangar:channel:pigeon:${PSEUDONYM}`, "channel", `pigeon:${PSEUDONYM}`],
    ["hangar:named:user:1", "named", "user:1"],
    ["hangar:named:hangar:link:1", "named", "hangar:link:1"],
  ])("named %j is of the realm %s", ([name, realm, id]) => {
    expect(parseEndUser(name)).toEqual({ realm, id });
    expect(nameOf({ realm, id })).toBe(name);
  });

  test.for([
    ["member", null, "ann", true],
    ["member", null, "user:5", true],
    ["member", null, "member:5", true],
    ["member", null, "user:1", false],
    ["member", null, "user:05", false],
    ["member", null, "hangar:member:1", false],
    ["member", null, "app:1:someone", false],
    ["admin", null, "app:1:someone", true],
    ["owner", ["agents:write"], "app:1:someone", false],
    ["owner", ["agents:write", "members:write"], "app:1:someone", true],
  ])("member 5, as %s with the scopes %j, acts for %s: %s", ([role, scopes, name, allowed]) => {
    expect(mayActFor({ userId: 5, role, scopes }, parseEndUser(name))).toBe(allowed);
  });
});

describe("a message from bob to an app", () => {
  const anns = { appId: 1, ownerOfAgent: "ann", begunBy: "ann" };
  const shared = { appId: 1, ownerOfAgent: undefined, begunBy: "ann" };
  const enters = (owner) => ({ step: "enter", owner });
  const [refused, separated] = [{ step: "refuse" }, { step: "separate" }];

  test.for([
    ["begins a session in his own workspace", {}, enters("bob")],
    ["begins one in the agent that it names", { ownerOfNamedAgent: "ann" }, enters("ann")],
    [
      "goes on in his own",
      { sessionBy: "id", session: { ...anns, ownerOfAgent: "bob", begunBy: "bob" } },
      enters("bob"),
    ],
    [
      "goes on in one that a member began in his workspace",
      { sessionBy: "id", session: { ...anns, ownerOfAgent: "bob" } },
      enters("bob"),
    ],
    ["gets a session of his own in ann's thread", { session: anns }, separated],
    ["gets one also if it names her agent", { session: anns, ownerOfNamedAgent: "ann" }, separated],
    ["gets one also while her agent is being deleted", { session: { ...shared, appId: undefined } }, separated],
    ["cannot name ann's session", { sessionBy: "id", session: anns }, refused],
    ["cannot take its id for a new one", { sessionBy: "fixedId", session: anns }, refused],
    [
      "cannot name one of hers with no known beginner",
      { sessionBy: "id", session: { ...anns, begunBy: undefined } },
      refused,
    ],
    [
      "can, with her agent named",
      { sessionBy: "id", session: { ...anns, begunBy: undefined }, ownerOfNamedAgent: "ann" },
      enters("ann"),
    ],
    ["can name hers with an admin's right", { sessionBy: "id", session: anns, ofAnyUser: true }, enters("ann")],
    ["cannot name one that does not exist", { sessionBy: "id", ofAnyUser: true }, refused],
    ["cannot name another app's", { sessionBy: "id", workspace: "none", session: { ...shared, appId: 2 } }, refused],
    [
      "cannot name a plain agent's",
      { sessionBy: "id", workspace: "none", session: { ...shared, appId: undefined } },
      refused,
    ],
    ["shares ann's thread where there is no workspace", { workspace: "none", session: shared }, enters("ann")],
    ["shares it where the workspace is shared", { workspace: "shared", session: shared }, enters("ann")],
    ["leaves it to her once the app is per-user", { session: shared }, separated],
    [
      "takes a shared session of nobody's into his workspace",
      { session: { ...shared, begunBy: undefined } },
      enters("bob"),
    ],
  ])("%s", ([, differences, expected]) => {
    const usual = { appId: 1, sender: "bob", sessionBy: "key", ofAnyUser: false, workspace: "per-user" };
    expect(isolate({ ...usual, ...differences })).toEqual(expected);
  });
});

test("a key finds the session that the first release gave it", () => {
  expect(sessionIdOf({ key: "channel 1 thread" }, "42_0")).toBe("ses_a2ee7aeef91abbe216a428b9");
  expect(sessionIdOf({ key: "channel 1 thread" }, "42_0", "member:1")).toBe("ses_6775eac26d25b061152ec3be");
});

describe("an ask that gets no answer", () => {
  const permission = { kind: "permission" };
  const question = { kind: "question", questions: [{}, {}] };
  const chat = { permission: "sender", question: "sender", stopsIfIgnored: true };
  const rejected = (words) => ({ kind: "permission", allow: false, message: expect.stringContaining(words) });
  const passed = { kind: "question", answers: Array(2).fill([expect.stringContaining("No answer")]) };

  test.for([
    ["is rejected for members", ASK_MEMBERS, permission, false, rejected("in time")],
    ["is declined for members", ASK_MEMBERS, question, false, { kind: "question", answers: null }],
    ["is rejected with a reason if nobody can approve", ASK_NOBODY, permission, false, rejected("nobody can give")],
    ["lets the model go on if nobody can answer", ASK_NOBODY, question, false, passed],
    ["lets it go on for a sender who waits", { ...ASK_NOBODY, question: "sender" }, question, true, passed],
    ["ends the run of a sender who has left", chat, permission, true, undefined],
    ["does not end it if the sender never saw it", chat, permission, false, rejected("in time")],
  ])("%s", ([, policy, ask, wasShown, expected]) => {
    expect(withoutAnswer(policy, ask, wasShown)).toEqual(expected);
  });
});

describe("a run's parts", () => {
  const put = (part) => ({ type: "message.part", data: { part } });
  const text = (id, text, type = "text") => put({ id, type, text });
  const tool = (id, status) => put({ id, type: "tool", status });
  const delta = (partId, text) => ({ type: "message.delta", data: { partId, text } });
  const removed = (partId) => ({ type: "message.part.removed", data: { partId } });

  test.for([
    [
      "grow by deltas, and a whole part repeats nothing",
      [text("a", ""), delta("a", "He"), text("a", "Hello"), text("a", "Hello")],
      "Hello",
      ["He", "llo"],
    ],
    [
      "keep what was said before a call",
      [
        text("a", "42."),
        tool("t", "running"),
        tool("t", "running"),
        tool("t", "completed"),
        tool("t", "completed"),
        text("b", "More?"),
      ],
      "42.\n\nMore?",
      ["42.", "tool_start", "tool_end", "More?"],
    ],
    ["tell both ends of a call that comes finished", [tool("t", "failed")], "", ["tool_start", "tool_end"]],
    [
      "leave reasoning and empty texts out of the answer",
      [text("r", "Hm", "reasoning"), delta("r", "m"), text("a", ""), text("b", "Yes")],
      "Yes",
      ["Yes"],
    ],
    [
      "drop what a retry took back",
      [text("a", "Wro"), text("b", "ng"), removed("a"), removed("b"), text("c", "Right")],
      "Right",
      ["Wro", "ng", "Right"],
    ],
    [
      "take a rewritten text, which a stream cannot",
      [text("a", "key abc"), text("a", "key [secret]")],
      "key [secret]",
      ["key abc"],
    ],
  ])("%s", ([, events, answer, streamed]) => {
    let parts = [];
    const progress = events.flatMap((event) => progressOf(parts, (parts = applyToParts(parts, event))));
    expect([answerOf(parts), progress.map(({ type, text }) => text ?? type)]).toEqual([answer, streamed]);
  });

  test("stay the same list through an event that is not about one of them", () => {
    const parts = applyToParts([], tool("t", "running"));
    for (const event of [delta("t", "x"), delta("gone", "x"), removed("gone"), { type: "run.started", data: {} }])
      expect(applyToParts(parts, event)).toBe(parts);
  });
});
