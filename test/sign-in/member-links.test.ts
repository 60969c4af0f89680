import { beforeAll, expect, test } from "vitest";
import { inBrowser } from "../support/browser-suite.ts";
import { addPerson, openConsole, press, sees } from "../support/console.ts";
import { chatIn } from "../support/embed.ts";
import { until } from "../support/machine.ts";
import { bash } from "../support/model.ts";
import { closedAfter, useHangar } from "../support/suites.ts";
import { openTerminal } from "../workspace/support.ts";

const world = useHangar();
const DAY_MS = 86_400_000;
let agent;
beforeAll(async () => {
  agent = await world.hangar.createAgent({ permissions: { bash: "ask" } });
});

const statusOf = async (url) => (await fetch(url, { redirect: "manual" })).status;
const post = (url, body) => fetch(url, { method: "POST", body: JSON.stringify(body) });
const db = () => world.hangar.server.services.db;
const asPerson = ({ headers }, method, path, body?) => world.hangar.as(undefined).request(method, path, body, headers);

/** Where the console's Open button leads. */
async function open({ headers }, query = "") {
  const address = `${world.hangar.url}/api/v1${agent.path}/open${query}`;
  return new URL((await fetch(address, { headers, redirect: "manual" })).headers.get("location"), address).href;
}

const ENDINGS = {
  "signing out": (person) => asPerson(person, "POST", "/api/auth/sign-out", {}),
  leaving: (person) => asPerson(person, "POST", "/api/auth/organizations/1/leave", {}),
  removal: ({ userId }) => world.hangar.delete(`/members/${userId}`),
  "a lowered role": ({ userId }) => world.hangar.patch(`/members/${userId}`, { role: "member" }),
  "the sign-in's expiry": ({ userId }) =>
    db()
      .updateTable("signIns")
      .set({ lastUsedAt: Date.now() - 8 * DAY_MS })
      .where("userId", "=", userId)
      .execute(),
};

test.for(Object.keys(ENDINGS))(
  "a member's link ends with %s, and so do its stream, terminal and preview",
  async (how) => {
    const [person, colleague] = [await addPerson(world.hangar, "admin"), await addPerson(world.hangar, "admin")];
    const [url, theirs] = [await open(person), await open(colleague)];
    const stream = await fetch(`${url}/events?after=0`);
    const terminal = closedAfter(await openTerminal(`${url}/terminal`));
    terminal.type(
      `node -e 'const s = http.createServer((_, r) => r.end()).listen(0, () => console.log("port", s.address().port, "is open"))'\n`,
    );
    const [, port] = await until(() => /port \D*(?:\d+m)?(\d{4,5})\S* is open/.exec(terminal.screen));
    const preview = await (await post(`${url}/previews`, { port: Number(port) })).json();
    expect([stream.status, await statusOf(preview.url)]).toEqual([200, 302]);

    await ENDINGS[how](person);
    expect([await statusOf(`${url}/snapshot`), await statusOf(preview.url)]).toEqual([404, 404]);
    await Promise.all([stream.text(), terminal.closed]);
    expect(await statusOf(`${theirs}/snapshot`)).toBe(200);
  },
);

test("a member's link is theirs alone, outlasts a promotion, and does not come back with them", async () => {
  const { hangar } = world;
  const person = await addPerson(hangar, "member");
  const url = await open(person);
  await hangar.patch(`/members/${person.userId}`, { role: "admin" });
  expect([await open(person), await statusOf(url)]).toEqual([url, 200]);
  expect((await fetch(url)).headers.get("content-security-policy")).toMatch(/frame-ancestors 'self'(;|$)/);

  const [id] = /lnk_\w{24}/.exec(url);
  expect(JSON.stringify([await hangar.get(`${agent.path}/links`), await agent.read()])).not.toContain(id);
  expect((await hangar.request("PATCH", `${agent.path}/links/${id}`, { readOnly: false })).status).toBe(404);
  expect((await hangar.request("GET", `${agent.path}/open`)).body.code).toBe("sign_in_needed");
  expect((await asPerson(person, "GET", `${agent.path}/open?sessionId=ses_none`)).status).toBe(404);

  await hangar.delete(`/members/${person.userId}`);
  await db().insertInto("memberships").values({ organizationId: 1, userId: person.userId, role: "admin" }).execute();
  expect([await statusOf(url), await statusOf(await open(person))]).toEqual([404, 200]);
});

test("a removal can replace the shared links and previews, on the same terms", async () => {
  const { hangar } = world;
  const terms = { readOnly: true, expiresAt: new Date(Date.now() + DAY_MS).toISOString() };
  const [link, preview] = [await agent.act("links", terms), await agent.act("previews", { port: 8080 })];
  const old = [(await agent.read()).url, link.url, preview.url];
  const statuses = (urls) => Promise.all(urls.map(statusOf));
  const remove = async (query = "") => hangar.delete(`/members/${(await addPerson(hangar, "member")).userId}${query}`);

  expect(await remove()).toEqual({ deleted: true });
  expect((await hangar.request("DELETE", "/members/1?replaceLinks=true")).status).toBe(409);
  await (await hangar.addOrganization()).post("/organization/links/replace");
  expect(await statuses(old)).toEqual([200, 200, 302]);

  const stream = await fetch(`${link.url}/events?after=0`);
  expect(await remove("?replaceLinks=true")).toEqual({ deleted: true, replaced: { links: 2, previews: 1 } });
  expect(await statuses(old)).toEqual([404, 404, 404]);
  await stream.text();
  const { links } = await hangar.get(`${agent.path}/links`);
  const { previews } = await hangar.get(`${agent.path}/previews`);
  expect(links).toMatchObject([{ main: true, url: (await agent.read()).url }, terms]);
  expect(await statuses([...links, ...previews].map(({ url }) => url))).toEqual([200, 200, 302]);
});

inBrowser("a member who opens an agent from the console", (openPage) => {
  test("approves in their own name, and loses the page when they are removed", async () => {
    const { hangar, model } = world;
    const theirs = await openConsole(await openPage(), hangar, "agents", { role: "member", name: "Maya" });
    await theirs.goto(await theirs.getByRole("link", { name: "Open" }).first().getAttribute("href"));
    const shared = (await agent.read()).url;
    const watching = await fetch(`${shared}/events?after=0`);
    const chat = chatIn(theirs);
    await chat.say(model.script(bash("true")));
    await chat.button("Allow").click();
    await agent.idle();
    const { userId } = theirs.person;
    const [closed] = hangar.query("select data from events where type = 'ask.closed'");
    expect(JSON.parse(closed.data).answeredBy).toEqual({ userId, name: "Maya" });
    expect(hangar.query("select endUser from runs")).toEqual([{ endUser: `user:${userId}` }]);

    const page = await openConsole(await openPage(), hangar, "audit/permission.approved");
    await page.getByRole("row").filter({ hasText: "Maya" }).getByText("in the console").waitFor();
    await page.goto(`${hangar.url}/#/members`);
    await press(page.getByRole("row").filter({ hasText: "Maya" }), "Remove");
    await page.getByLabel("Replace the shared links too").check();
    await press(page, "Remove member");
    await sees(theirs, "This link is not valid");
    await theirs.reload();
    await sees(theirs, "This link is not valid");
    expect(await statusOf(shared)).toBe(404);
    const watched = await watching.text();
    expect([watched.includes("ask.closed"), watched.includes("Maya")]).toEqual([true, false]);

    const next = (await agent.read()).url;
    await page.goto(`${hangar.url}/#/organization`);
    await press(page, "Replace");
    await press(page, "Replace links");
    await sees(page, "Every shared link has a new URL.");
    expect(await statusOf(next)).toBe(404);
  });
});
