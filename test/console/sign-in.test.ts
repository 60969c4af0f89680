import { afterAll, describe, expect, test } from "vitest";
import { resetUrlForEmail } from "../../src/accounts/resets.ts";
import { addPerson, joined, PASSWORD, tokenOf, visitor } from "../support/console.ts";
import { startHangar } from "../support/hangar.ts";
import { startMailbox } from "../support/mail.ts";
import { closedAfter, useHangar } from "../support/suites.ts";

const DAY_MS = 86_400_000;
const NEW_PASSWORD = "a wholly different one";

const mailbox = await startMailbox();
afterAll(mailbox.close);
const world = useHangar({ ...mailbox.settings, HANGAR_TRUSTED_PROXIES: "127.0.0.1" });

const signIn = (email, password, headers = {}) => visitor(world.hangar, headers).auth("sign-in", { email, password });
const refusal = ({ status, body }) => [status, body.code];

test("the set-up link makes the owner's account, once, and only the newest link does", async () => {
  const first = await startHangar();
  await first.stop();
  const hangar = closedAfter(
    await startHangar({ HANGAR_DATA_DIR: first.dataDir, HANGAR_PUBLIC_URL: "https://hangar.example" }),
  );
  const owner = visitor(hangar);
  const setUp = (link, password = PASSWORD) =>
    owner.auth("setup", { token: tokenOf(link), name: "Owner", email: " Owner@Example.com ", password });

  expect(refusal(await setUp(first.server.setupLink))).toEqual([404, "link_not_valid"]);
  expect((await setUp(hangar.server.setupLink, "short")).body.error).toContain("at least 12 characters");
  const { body, headers } = await setUp(hangar.server.setupLink);
  expect(body).toMatchObject({ awaitsSetup: false, account: { user: { email: "owner@example.com" } } });
  expect(headers.get("set-cookie")).toMatch(/^__Host-hangar=.*; Path=\/; HttpOnly; Secure; SameSite=Lax$/);
  expect(refusal(await setUp(hangar.server.setupLink))).toEqual([404, "link_not_valid"]);

  expect(hangar.query("select hash from passwords")[0].hash).toMatch(/^\$argon2id\$v=19\$m=65536,/);
  const kept = JSON.stringify([
    hangar.logs,
    hangar.query("select * from signIns"),
    hangar.query("select * from audit"),
  ]);
  const cookie = /=([^;]+)/.exec(headers.get("set-cookie"))[1];
  for (const secret of [PASSWORD, tokenOf(hangar.server.setupLink), cookie]) expect(kept).not.toContain(secret);
});

describe("passwords", () => {
  test("an address matches in any case, and a wrong password looks like an unknown address", async () => {
    await joined(world.hangar, "case@example.com");
    expect((await signIn(" CASE@example.COM", PASSWORD)).status).toBe(200);
    const [wrong, unknown] = await Promise.all([signIn("case@example.com", "no"), signIn("nobody@example.com", "no")]);
    expect(refusal(wrong)).toEqual([401, "wrong_password"]);
    expect(unknown.body).toEqual(wrong.body);
    await expect
      .poll(async () => (await world.hangar.get("/audit?action=user.password_refused")).entries)
      .toHaveLength(1);
  });

  test("ten wrong guesses stop that network, also in parallel, and not the account's owner", async () => {
    const { email } = await joined(world.hangar, "guessed@example.com");
    const from = (address) => ({ "x-forwarded-for": address });
    const guesses = await Promise.all(
      Array.from({ length: 12 }, (_, n) => signIn(email, "no", from(`2001:db8::${n + 1}`))),
    );
    expect(guesses.map(({ status }) => status).sort()).toEqual([...Array(10).fill(401), 429, 429]);
    expect(Number(guesses.find(({ status }) => status === 429).headers.get("retry-after"))).toBeGreaterThan(0);
    expect((await signIn(email, PASSWORD, from("2001:db8::ff"))).status).toBe(429);
    expect((await signIn(email, PASSWORD, from("192.0.2.1"))).status).toBe(200);
  });

  test("a change needs the old password, ends other sign-ins, and ignores how an accent was typed", async () => {
    const person = await joined(world.hangar, "changer@example.com");
    const elsewhere = visitor(world.hangar);
    await elsewhere.auth("sign-in", { email: person.email, password: PASSWORD });
    const password = "crème brûlée s'il vous plaît";

    expect(refusal(await person.auth("password", { currentPassword: "no", password }))).toEqual([
      403,
      "wrong_password",
    ]);
    await person.auth("password", { currentPassword: PASSWORD, password });
    expect(await person.account()).not.toBeNull();
    expect(await elsewhere.account()).toBeNull();
    expect((await signIn(person.email, password.normalize("NFD"))).status).toBe(200);
  });
});

describe("resets", () => {
  test("a mailed link sets a password once, and shuts out the old one", async () => {
    const person = await joined(world.hangar, "forgetful@example.com");
    await mailbox.next(person.email);
    const guest = visitor(world.hangar);
    const unknown = await guest.auth("reset/request", { email: "stranger@example.com" });
    const known = await guest.auth("reset/request", { email: "Forgetful@example.com" });
    expect([unknown.status, unknown.body]).toEqual([known.status, known.body]);

    const { subject, link } = await mailbox.next(person.email);
    expect(subject).toBe("Reset your Hangar password");
    const replies = await Promise.all(
      [1, 2].map(() => guest.auth("reset", { token: tokenOf(link), password: NEW_PASSWORD })),
    );
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 404]);
    expect(await person.account()).toBeNull();
    expect((await signIn(person.email, PASSWORD)).status).toBe(401);
    expect((await signIn(person.email, NEW_PASSWORD)).status).toBe(200);
    expect(mailbox.mails.map(({ to }) => to)).not.toContain("stranger@example.com");
  });

  test("one address can be asked for three times", async () => {
    const ask = async () => (await visitor(world.hangar).auth("reset/request", { email: "a@example.com" })).status;
    expect([await ask(), await ask(), await ask(), await ask()]).toEqual([200, 200, 200, 429]);
  });

  test("an admin's reset goes to the member's mailbox, never to the admin", async () => {
    const { userId, email } = await addPerson(world.hangar, "member");
    expect(await world.hangar.post(`/members/${userId}/password-reset`)).toEqual({ url: null });
    expect((await mailbox.next(email)).link).toContain("/#/reset/");
  });

  test("the operator's link works for any member, until it expires", async () => {
    const { services } = world.hangar.server;
    const { email } = await addPerson(world.hangar, "owner");
    const token = tokenOf(await resetUrlForEmail(services, email.toUpperCase()));
    const check = (kind) => visitor(world.hangar).auth(`${kind}/check`, { token });
    expect((await check("reset")).body).toEqual({ email });
    expect((await check("setup")).status).toBe(404);
    await services.db.updateTable("passwordLinks").set({ expiresAt: Date.now() }).execute();
    expect((await check("reset")).status).toBe(404);
    await expect(resetUrlForEmail(services, "no@example.com")).rejects.toThrow("Nobody has");
  });

  test("an invitation outlives a mail that the SMTP server refuses", async () => {
    const made = await world.hangar.post("/invitations", { email: "guest@refused.example" });
    expect(made).toMatchObject({ mailed: false, mailError: expect.stringContaining("No such user") });
    expect((await visitor(world.hangar).auth("invitation/check", { token: tokenOf(made.url) })).status).toBe(200);
  });
});

describe("the cookie", () => {
  test("changes nothing without its own CSRF token, or from another origin", async () => {
    const [{ headers }, other] = [await addPerson(world.hangar), await addPerson(world.hangar)];
    const create = (given) => visitor(world.hangar, given).request("POST", "/scopes", { name: "guarded" });

    expect(refusal(await create({ cookie: headers.cookie }))).toEqual([403, "csrf_token_wrong"]);
    expect(refusal(await create({ ...other.headers, cookie: headers.cookie }))).toEqual([403, "csrf_token_wrong"]);
    expect(refusal(await create({ ...headers, origin: "https://other.example" }))).toEqual([403, "cross_origin"]);
    expect(refusal(await create({ ...headers, "sec-fetch-site": "same-site" }))).toEqual([403, "cross_origin"]);
    expect(refusal(await signIn(other.email, PASSWORD, { origin: "null" }))).toEqual([403, "cross_origin"]);
    expect((await create({ ...headers, origin: world.hangar.url })).status).toBe(200);
  });

  test.each([
    ["after sign-out", (person) => visitor(world.hangar, person.headers).auth("sign-out")],
    ["after 7 idle days", (person) => backdate(person, { lastUsedAt: Date.now() - 7 * DAY_MS })],
    ["after 30 days", (person) => backdate(person, { createdAt: Date.now() - 30 * DAY_MS })],
  ])("is worthless %s", async (_, end) => {
    const person = await addPerson(world.hangar);
    const read = async () => (await visitor(world.hangar, person.headers).request("GET", "/agents")).status;
    expect(await read()).toBe(200);
    await end(person);
    expect(await read()).toBe(401);
  });
  const backdate = ({ userId }, times) =>
    world.hangar.server.services.db.updateTable("signIns").set(times).where("userId", "=", userId).execute();
});
