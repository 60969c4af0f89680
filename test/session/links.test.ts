import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { parseOrigin } from "../../src/dialects/embed/allowed-origins.ts";
import { inBrowser } from "../support/browser-suite.ts";
import { startProduct, storedLink } from "../support/embed.ts";
import { bash } from "../support/model.ts";
import { closedAfter, useHangar } from "../support/suites.ts";

const world = useHangar();
let agent;
beforeAll(async () => {
  await world.hangar.post("/secrets", { key: "MARKER", value: "secret-marker-91" });
  agent = await world.hangar.createAgent({ hiddenPrompt: "hidden-marker-17", permissions: { bash: "ask" } });
});

const newLink = (terms = {}, turns = undefined) => storedLink(world.hangar, agent, turns, terms);
const pathOf = (link) => `${agent.path}/links/${link.id}`;
const soon = () => new Date(Date.now() + 2000).toISOString();

async function visit(url, body?, method = body ? "POST" : "GET") {
  const headers = body && { "content-type": "application/json" };
  const response = await fetch(url, { method, headers, body: body && JSON.stringify(body) });
  return { status: response.status, text: await response.text() };
}

/** The statuses that all routes behind a link give, for one method or for any. */
async function statusesOf(url, only?) {
  const routes = world.hangar.server.routes.filter(
    (route) => route.url.startsWith("/s/:token") && route.method !== "HEAD" && (only ?? route.method) === route.method,
  );
  const replies = routes.map((route) => visit(route.url.replace("/s/:token", url), undefined, route.method));
  return [...new Set((await Promise.all(replies)).map(({ status }) => status))];
}

describe("a link", () => {
  test("to a session opens no other session's messages, asks or events, and nothing hidden", async () => {
    const mine = await newLink();
    const { lastEventId } = JSON.parse((await visit(`${mine.url}/snapshot`)).text);
    const stream = await fetch(`${mine.url}/events?after=${lastEventId}`);
    const { sessionId } = await agent.send(world.model.script(bash("echo theirs")));
    const ask = await agent.nextPermission();

    for (const [path, body] of [
      [`snapshot?sessionId=${sessionId}`],
      [`turns?sessionId=${sessionId}&cursor=999-999`],
      [`events?after=0&sessionId=${sessionId}`],
      ["messages", { message: "hi", key: "1", sessionId }],
      ["abort", { sessionId }],
      [`permissions/${ask.id}`, { reply: "once" }],
    ])
      expect((await visit(`${mine.url}/${path}`, body)).status, path).toBe(404);
    expect((await visit(`${mine.url}/permissions/${ask.id}`, { reply: "always" })).status).toBe(403);
    expect(await agent.permissions()).toHaveLength(1);

    const send = async () => JSON.parse((await visit(`${mine.url}/messages`, { message: "mine", key: "1" })).text);
    const run = await send();
    expect(await send()).toEqual(run);
    await agent.ended(run);
    const pages = ["", "/link", "/snapshot", "/sessions?cursor=999"].map((path) => visit(mine.url + path));
    const texts = (await Promise.all(pages)).map(({ text }) => text);
    await world.hangar.delete(pathOf(mine));
    const events = await stream.text();
    expect(events).toContain(run.runId);
    for (const hidden of [sessionId, ask.id, "theirs", "hidden-marker", "secret-marker", "custom/scripted"])
      expect(events + texts.join()).not.toContain(hidden);
    expect(world.hangar.logs.join()).not.toContain(mine.url.slice(-32));
    await agent.act("abort", {});
  });

  test("that is mistyped, revoked or expired opens no route, and a read-only one changes nothing", async () => {
    const [good, revoked, expired] = [await newLink(), await newLink(), await newLink()];
    await world.hangar.delete(pathOf(revoked));
    await world.hangar.patch(pathOf(expired), { expiresAt: soon() });
    expect(await statusesOf(good.url.slice(0, -1) + (good.url.endsWith("a") ? "b" : "a"))).toEqual([404]);
    expect(await statusesOf(revoked.url)).toEqual([404]);
    expect(await statusesOf((await newLink({ readOnly: true })).url, "POST")).toEqual([403]);
    await expect.poll(async () => (await visit(expired.url)).status).toBe(410);
    expect(await statusesOf(expired.url)).toEqual([410]);

    await world.hangar.patch(pathOf(expired), { expiresAt: null });
    expect((await visit(expired.url)).status).toBe(200);
  });

  test("is replaced if it was the agent's url, and only watches if a token that only reads asked for it", async () => {
    const { url } = await agent.read();
    const { links } = await world.hangar.get(`${agent.path}/links`);
    await world.hangar.delete(pathOf(links.find((link) => link.url === url)));
    expect((await visit(url)).status).toBe(404);
    expect((await visit((await agent.read()).url)).status).toBe(200);

    const { token } = await world.hangar.post("/tokens", { label: "reader", scopes: ["agents:read"] });
    expect(await statusesOf((await world.hangar.as(token).get(agent.path)).url, "POST")).toEqual([403]);
  });

  test.each([
    [{ readonly: true }, 400, "readonly"],
    [{ expiresAt: "2001-01-01" }, 400, "in the past"],
    [{ expiresAt: "tomorrow" }, 400, "ISO 8601"],
    [{ sessionId: "ses_none" }, 404, "ses_none"],
  ])("is not made from %j", async (body, status, cause) => {
    const reply = await world.hangar.request("POST", `${agent.path}/links`, body);
    expect(reply).toMatchObject({ status, body: { error: expect.stringContaining(cause) } });
  });
});

test("an origin is taken however it is spelt, and nothing else is", () => {
  expect(
    ["HTTPS://App.Example.com:443/", "https://*.example.com", "http://bücher.example:81"].map(parseOrigin),
  ).toEqual(["https://app.example.com", "https://*.example.com", "http://xn--bcher-kva.example:81"]);
  for (const text of ["example.com", "*", "https://example.com/app", "https://a.example;sandbox", "ftp://example.com"])
    expect(() => parseOrigin(text)).toThrow("is not an origin");
});

inBrowser("an open page", (open) => {
  let product;
  beforeAll(async () => void (product = await startProduct()));
  afterAll(() => product?.close());

  test("follows its link being made read-only, and then revoked", async () => {
    const [link, page] = [await newLink(), await open()];
    const chat = await product.embed(page, link.url);
    await chat.box.waitFor();
    await world.hangar.patch(pathOf(link), { readOnly: true });
    await chat.frame.getByText("You can watch with this link").waitFor();
    expect(await chat.box.count()).toBe(0);

    await world.hangar.delete(pathOf(link));
    await chat.frame.getByText("This link is not valid").waitFor();
    expect(await chat.replies()).toEqual([]);
    await expect
      .poll(() => page.evaluate("heard.at(-1)"))
      .toEqual({ source: "hangar", type: "closed", reason: "revoked" });
  });

  test("closes when its link expires", async () => {
    const link = await newLink();
    const chat = await product.embed(await open(), link.url);
    await chat.shows("Hi there");
    await world.hangar.patch(pathOf(link), { expiresAt: soon() });
    await chat.frame.getByText("This link has expired").waitFor();
  });

  test("shows only in the frames of allowed origins", async () => {
    const allow = (allowedOrigins) => world.hangar.patch("/organization/embedding", { allowedOrigins });
    onTestFinished(() => allow(null));
    await allow([product.origin]);
    const [link, page, other] = [await newLink(), await open(), closedAfter(await startProduct())];
    await (await product.embed(page, link.url)).shows("Hi there");
    const { frame } = await other.embed(page, link.url);
    await expect.poll(() => frame.url()).toMatch(/^chrome-error:/);
    expect(await page.evaluate("heard")).toEqual([]);
  });
});
