import { beforeAll, expect, test } from "vitest";
import { askForConsent } from "../../src/catalog/tools/wanted-consents.ts";
import { ADAPTERS } from "../../src/dialects/channels/registry.ts";
import { convert } from "../../src/dialects/channels/text/convert.ts";
import httpWebhook from "../channels/peers/http-webhook.ts";
import telegram from "../channels/peers/telegram.ts";
import { conversation, fresh, standIn, useChannels } from "../channels/world.ts";
import { publish } from "../publishing/support.ts";
import { seriousViolations } from "../support/browser.ts";
import { inBrowser } from "../support/browser-suite.ts";
import { chatIn } from "../support/embed.ts";
import { command } from "../support/hangar.ts";
import { appOf, importApp, toolOf } from "../support/imports.ts";
import { call, say } from "../support/model.ts";
import { saveWorkflow } from "../tools/support.ts";
import { addMember, callMcp, pageAt, sessionUrl } from "./support.ts";

const world = useChannels({ "http-webhook": httpWebhook, telegram });
let planner, message;
/** Who consents at the provider next. test/protocol/oauth.test.ts has the flow itself, against a real provider. */
let account = "";

beforeAll(async () => {
  const provider = await standIn(({ path, url, body }) => {
    if (path === "/token") return { access_token: `token of ${body.code}`, token_type: "bearer" };
    const answer = new URLSearchParams({ code: account, state: url.searchParams.get("state") });
    return [302, {}, { location: `${url.searchParams.get("redirect_uri")}?${answer}` }];
  });
  const urls = { authorizationUrl: `${provider.url}/authorize`, tokenUrl: `${provider.url}/token` };
  const token = { type: "string", config: { type: "oauth2", idpName: "Diary ID", clientId: "hangar", ...urls } };
  const diary = { name: "diary", userFields: { token }, callCode: 'return "diary of " + data.token.split(" ")[2];' };
  const tools = [toolOf("Diary", diary)];
  planner = world.hangar.agent(
    await importApp(world.hangar, { tools, agent: appOf("Planner", { tools: [{ ref: "Diary" }] }) }),
  );
  const edges = (to, map) => [{ from: "$input", to, map }];
  await saveWorkflow(world.hangar, { name: "Direct", nodes: [{ name: "read", function: "diary" }] });
  await saveWorkflow(world.hangar, {
    name: "Asking",
    nodes: [{ name: "ask", app: "Planner" }],
    edges: edges("ask", { message: "message" }),
  });
  message = world.model.script(call("hangar_diary", {}));
  return provider.close;
});

const linkIn = (text) => /http:\/\/[\d.:]+\/r\/[\w-]+/.exec(text)?.[0];

async function consent(text, as) {
  account = as;
  expect(await (await fetch(linkIn(text))).text()).toContain("Diary ID is connected");
}

test.for([
  ["telegram", "app::Planner"],
  ["http-webhook", "app::Planner"],
  ["http-webhook", "function::diary"],
  ["http-webhook", "workflow::Direct"],
  ["http-webhook", "workflow::Asking"],
])("each sender in a thread of %s to %s gets their own link, and then their own account", async ([type, target]) => {
  const channel = await world.addChannel(type, {}, target);
  const ann = conversation();
  const bob = { ...ann, sender: fresh() };
  const offer = await channel.ask(ann, message);
  expect(JSON.stringify(await channel.settled())).not.toContain(linkIn(offer));
  await consent(offer, "ann");
  expect(await channel.ask(ann, message)).toBe("diary of ann");
  await consent(await channel.ask(bob, message), "bob");
  expect([await channel.ask(bob, message), await channel.ask(ann, message)]).toEqual(["diary of bob", "diary of ann"]);
});

test.for(ADAPTERS.filter(({ identity }) => identity))("a link stays whole in the markup of $id", async (adapter) => {
  const url = "https://hangar.example/r/_a_b-__c__-0123456789abcdefghij_";
  const [text] = await convert(
    askForConsent([{ url, idpName: "Diary ID" }]),
    adapter.format({ parseMode: "MarkdownV2" }),
  );
  expect(text).toContain(url);
});

test("a later answer that needed no function has no link", async () => {
  const [channel, where] = [await world.addChannel("http-webhook", {}, "Planner"), conversation()];
  expect(linkIn(await channel.ask(where, message))).toBeDefined();
  expect(await channel.ask(where, world.model.script(say("Hello")))).toBe("Hello");
});

const PUBLISHED = {
  "the OpenAI endpoint": (key) => async () =>
    (await key.complete({ user: "ann", messages: [{ role: "user", content: message }] })).body.choices[0].message
      .content,
  "the inbound webhook": (key) => async () => (await key.hook({ message })).body.response,
  MCP: (key) => () => callMcp(key, message),
  "the widget"(key) {
    let sessionId;
    return async () => {
      const { text, last } = await key.chat({ message, sessionId });
      sessionId = last.sessionId;
      return text;
    };
  },
};

test.for(Object.keys(PUBLISHED))("a caller of %s gets the link after the answer", async (way) => {
  const ask = PUBLISHED[way](await publish(world.hangar, String(planner.id)));
  await consent(await ask(), "cy");
  expect(await ask()).toBe("diary of cy");
});

test("a run gives the link only to who may act for its user, and no model or event has one", async () => {
  const [member, other] = [await addMember(world.hangar), await addMember(world.hangar)];
  const run = await member.agent(planner.id).ask(message);
  expect(run.consents).toEqual([{ idpName: "Diary ID", url: expect.stringContaining("/r/") }]);
  expect((await other.agent(planner.id).run(run)).consents).toEqual([]);
  expect(await pageAt(await sessionUrl(planner, run.sessionId)).get(`consents?sessionId=${run.sessionId}`)).toEqual({
    consents: [],
  });
  const stored = world.hangar.query("select data from events union all select parts from messages");
  expect(linkIn(JSON.stringify([world.model.requests, stored, world.hangar.logs]))).toBeUndefined();

  await consent(run.consents[0].url, "di");
  expect(await member.agent(planner.id).ask(message)).toMatchObject({ text: "diary of di", consents: [] });
});

test("the command and a direct call of the function name it too", async () => {
  const member = await addMember(world.hangar);
  const { output } = await command(["run", "--agent", "Planner", message], {
    HANGAR_URL: member.url,
    HANGAR_TOKEN: member.token,
  });
  expect(linkIn(output)).toBeDefined();
  const { status, body } = await member.request("POST", "/api/agent/functions/diary", {});
  expect(status).toBe(403);
  await consent(body.error, "eve");
  expect(await member.post("/api/agent/functions/diary", {})).toEqual({ result: "diary of eve" });
});

inBrowser("the session page", (open) => {
  test("offers the link, and the next message has the account", async () => {
    const page = await open();
    await page.goto((await planner.read()).url);
    const chat = chatIn(page);
    await chat.say(message);
    const link = page.getByRole("link", { name: "Connect Diary ID" });
    await link.waitFor();
    expect(await seriousViolations(page)).toEqual([]);

    account = "fay";
    const [tab] = await Promise.all([page.context().waitForEvent("page"), link.click()]);
    await tab.getByText("Diary ID is connected").waitFor();
    await page.evaluate("dispatchEvent(new Event('focus'))");
    await link.waitFor({ state: "detached" });
    await chat.say(message);
    await chat.shows("diary of fay");
  });
});
