import { TOTP } from "otpauth";
import { afterAll, describe, expect, test } from "vitest";
import { waitAfter } from "../../src/accounts/mfa/verify.ts";
import { rotateKey } from "../../src/operator/rotate-key.ts";
import { readSettings } from "../../src/platform/settings.ts";
import { PASSWORD, tokenOf, visitor } from "../support/console.ts";
import { command, startHangar } from "../support/hangar.ts";
import { freePort } from "../support/machine.ts";
import { startMailbox } from "../support/mail.ts";
import { closedAfter, useHangar } from "../support/suites.ts";
import { enforce, foundCompany, LOOPBACK, later, outcomeOf, refusal, travel } from "./company.ts";
import { CLIENT, makeKeys, startOidcProvider, startSamlProvider } from "./providers.ts";
import { codeIn, startTexts } from "./twilio.ts";

const [mailbox, texts, keys] = await Promise.all([startMailbox(), startTexts(), makeKeys("provider")]);
const world = useHangar({ ...LOOPBACK, ...mailbox.settings, ...texts.settings });
afterAll(() => Promise.all([mailbox.close(), texts.close()]));

const WRONG = [403, "wrong_code"];
const verify = (browser, method, code) => browser.auth("mfa/verify", { method, code });
const opens = async (browser, { id }) => (await browser.request("GET", `/agents?organizationId=${id}`)).status === 200;

async function requiring(methods, hangar = world.hangar) {
  const company = await foundCompany(hangar);
  await company.patch("/authentication/mfa", { required: true, methods });
  return company;
}

/** `code(1)` is that of the next 30 seconds, since the present one is used up. */
async function enrolApp(browser) {
  const totp = new TOTP({ secret: (await browser.auth("mfa/enrol", { method: "totp" })).body.app.secret });
  const code = (steps) => totp.generate({ timestamp: Date.now() + steps * 30_000 });
  const first = code(0);
  return { code, first, secret: totp.secret.base32, ...(await verify(browser, "totp", first)).body };
}

async function mailedCode(browser, { email }, step = "send") {
  await browser.auth(`mfa/${step}`, { method: "email" });
  return codeIn(await mailbox.next(email));
}

describe("requiring MFA", () => {
  test("ends the sign-ins without it, and a password then opens nothing until a method is set up", async () => {
    const company = await foundCompany(world.hangar);
    const earlier = await company.member.signIn();
    await company.setMfa({ required: true, methods: ["totp"] });
    expect(await earlier.account()).toBeNull();

    const browser = visitor(world.hangar);
    const { body } = await browser.auth("sign-in", { email: company.member.email, password: PASSWORD });
    expect(body.account).toMatchObject({ organizations: [], locked: [{ id: company.id, methods: ["totp"] }] });
    expect(refusal(await browser.request("POST", "/tokens", { label: "x" }))).toEqual([403, "factor_required"]);
    const change = { currentPassword: PASSWORD, password: PASSWORD };
    expect(refusal(await browser.auth("password", change))).toEqual([403, "factor_required"]);
    expect(refusal(await browser.auth("mfa/enrol", { method: "email" }))).toEqual([403, "method_not_allowed"]);

    const app = await enrolApp(browser);
    expect((await browser.auth("password", change)).status).toBe(200);
    expect(await opens(browser, company)).toBe(true);
    expect((await company.audit("user.signed_in"))[0].details.method).toBe("password and totp");
    expect(await company.audit("mfa.enabled")).toMatchObject([{ details: { signInsEnded: 1 } }]);
    const kept = [world.hangar.query("select cast(sealed as text) from factors, recoveryCodes"), world.hangar.logs];
    expect(JSON.stringify([kept, await company.get("/audit")])).not.toContain(app.secret);
  });

  test("keeps a sign-in that opens another organization, without this one", async () => {
    const [company, other] = [await foundCompany(world.hangar), await foundCompany(world.hangar)];
    await other.add(company.member);
    const browser = await company.member.signIn();
    await company.setMfa({ required: true });
    expect([await opens(browser, company), await opens(browser, other)]).toEqual([false, true]);
    await company.setMfa({ required: false });
    expect(await opens(browser, company)).toBe(true);
  });

  test("by other methods has people give their old factor before they set up a new one", async () => {
    const company = await requiring(["totp"]);
    const first = await company.member.signIn();
    const app = await enrolApp(first);
    await company.setMfa({ methods: ["email"] });
    expect(await first.account()).toBeNull();

    const browser = await company.member.signIn();
    for (const path of ["mfa/enrol", "mfa/recovery-codes"]) {
      expect(refusal(await browser.auth(path, { method: "email" }))).toEqual([403, "factor_required"]);
    }
    await verify(browser, "totp", app.code(1));
    expect(await opens(browser, company)).toBe(false);
    await verify(browser, "email", await mailedCode(browser, company.member, "enrol"));
    expect(await opens(browser, company)).toBe(true);

    expect((await browser.request("DELETE", "/api/auth/mfa/totp")).status).toBe(200);
    expect(refusal(await browser.request("DELETE", "/api/auth/mfa/email"))).toEqual([409, "last_factor"]);
  });

  test("is not got round by a reset link, or by an enrolment begun before the first", async () => {
    const company = await requiring(["totp", "email"]);
    const { member } = company;
    const thief = await member.signIn();
    const code = await mailedCode(thief, member, "enrol");
    await enrolApp(await member.signIn());
    expect(refusal(await verify(thief, "email", code))).toEqual([403, "factor_required"]);

    await company.post(`/members/${member.userId}/password-reset`);
    const { status } = await thief.auth("reset", {
      token: tokenOf((await mailbox.next(member.email)).link),
      password: PASSWORD,
    });
    expect([status, await opens(thief, company)]).toEqual([200, false]);
  });
});

describe("a code", () => {
  test("from an app works once, and not long after", async () => {
    const company = await requiring(["totp"]);
    const app = await enrolApp(await company.member.signIn());
    const [one, two] = [await company.member.signIn(), await company.member.signIn()];
    for (const code of [app.first, app.code(4), "12345é"])
      expect(refusal(await verify(one, "totp", code))).toEqual(WRONG);
    const next = app.code(1).replace(/^.../, "$& ");
    const replies = await Promise.all([one, two].map((browser) => verify(browser, "totp", next)));
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 403]);
  });

  test("by mail works once, in its own sign-in, for five tries and ten minutes", async () => {
    const { member } = await requiring(["email"]);
    const [browser, other] = [await member.signIn(), await member.signIn()];
    const first = await mailedCode(browser, member, "enrol");
    expect((await verify(other, "email", first)).status).toBe(403);
    expect((await verify(browser, "email", first)).status).toBe(200);
    expect((await verify(browser, "email", first)).status).toBe(403);

    const guessed = await mailedCode(other, member);
    for (let guess = 0; guess < 5; guess++) expect(refusal(await verify(other, "email", "wrong"))).toEqual(WRONG);
    expect(refusal(await verify(other, "email", guessed))).toEqual([403, "code_expired"]);

    const late = await mailedCode(other, member);
    later(11 * 60_000);
    expect(refusal(await verify(other, "email", late))).toEqual([403, "code_expired"]);
  });

  test("by SMS goes to a number however it was typed, ten times in 15 minutes", async () => {
    const company = await requiring(["sms"]);
    const browser = await company.member.signIn();
    const enrol = (phone) => browser.auth("mfa/enrol", { method: "sms", phone });
    expect((await enrol("555 0100")).body.error).toMatch(/country code/);
    expect((await enrol("0044 (0)7700-900123")).body.sentTo).toBe("the number that ends in 0123");
    await verify(browser, "sms", codeIn(await texts.next("+447700900123")));
    expect(await opens(browser, company)).toBe(true);

    const sends = await Promise.all(Array.from({ length: 10 }, () => browser.auth("mfa/send", { method: "sms" })));
    expect(sends.map(({ status }) => status).sort()).toEqual([...Array(9).fill(200), 429]);
  });

  test("is not taken after ten wrong ones from any sign-ins, until a wait that doubles; a recovery code is, once", async () => {
    const company = await requiring(["totp"]);
    const { member } = company;
    const app = await enrolApp(await member.signIn());
    for (let guess = 0; guess < 10; guess++) await verify(await member.signIn(), "totp", "wrong");
    const [browser, other] = [await member.signIn(), await member.signIn()];
    expect(refusal(await verify(browser, "totp", app.code(1)))).toEqual([429, "too_many_tries"]);
    expect([9, 10, 11, 99].map(waitAfter)).toEqual([0, 60_000, 120_000, 86_400_000]);
    expect(await company.audit("user.code_refused")).toHaveLength(10);

    const [first, second] = app.recoveryCodes;
    await verify(browser, "recovery", ` ${first.toUpperCase().replaceAll("-", " ")}`);
    expect(await opens(browser, company)).toBe(true);
    expect(refusal(await verify(other, "recovery", first))).toEqual(WRONG);
    const { recoveryCodes } = (await browser.auth("mfa/recovery-codes")).body;
    expect(refusal(await verify(other, "recovery", second))).toEqual(WRONG);
    expect((await verify(other, "recovery", recoveryCodes[0])).status).toBe(200);
  });
});

test("an admin resets a member's factors, unless they rank higher or open another organization too", async () => {
  const company = await requiring(["totp"]);
  const admin = await company.clientOf(company.admin);
  const reset = ({ userId }) => admin.request("POST", `/members/${userId}/mfa-reset`);
  const before = await company.member.signIn();
  const lost = await enrolApp(before);
  expect((await reset(company.member)).status).toBe(200);
  expect(await before.account()).toBeNull();
  expect(await company.audit("member.factors_reset")).toMatchObject([{ userEmail: company.admin.email }]);

  const after = await company.member.signIn();
  expect(refusal(await verify(after, "recovery", lost.recoveryCodes[0]))).toEqual(WRONG);
  expect((await enrolApp(after)).recoveryCodes).toHaveLength(10);

  await (await foundCompany(world.hangar)).add(company.member);
  expect((await reset(company.member)).body.error).toMatch(/another organization.*hangar restore-access/);
  expect(refusal(await reset(company.owner))).toEqual([403, "reset_not_allowed"]);
  expect(await opens(after, company)).toBe(true);
});

test("hangar restore-access lets an owner in past SSO and a lost phone", async () => {
  const company = await requiring(["sms"]);
  const { owner, admin } = company;
  const before = await owner.signIn();
  await before.auth("mfa/enrol", { method: "sms", phone: "+15550100199" });
  await verify(before, "sms", codeIn(await texts.next("+15550100199")));
  const { connection } = closedAfter(await startSamlProvider(keys, company));
  await enforce(company, { connection, excluded: [admin.email] });

  const { code, output } = await command(["restore-access", owner.email.toUpperCase()], world.hangar.environment);
  expect([code, output]).toEqual([0, expect.stringContaining(`In ${company.domain}, they are excluded from SSO`)]);
  const browser = visitor(world.hangar);
  await browser.auth("reset", { token: tokenOf(output.trim()), password: PASSWORD });
  await enrolApp(browser);
  expect((await browser.request("GET", "/authentication")).body.sso.enabled).toBe(true);
  expect(await company.audit("user.access_restored")).toMatchObject([{ via: "host" }]);
});

test("a server with no mail, Twilio or Google offers none, and factors and client secrets outlive its master key", async () => {
  const first = await startHangar({ ...LOOPBACK, HANGAR_PORT: String(await freePort()) });
  const company = await requiring(["totp"], first);
  expect((await company.setMfa({ methods: ["sms"] })).body.error).toMatch(/TWILIO_ACCOUNT_SID/);
  expect((await company.setMfa({ methods: ["email"] })).body.error).toMatch(/SMTP_HOST/);
  expect((await company.setMfa({ methods: [] })).body.error).toMatch(/at least one/);
  const google = await company.setSso({ connection: { protocol: "oidc", provider: "google" } });
  expect(google.body.error).toMatch(/GOOGLE_CLIENT_ID/);

  const app = await enrolApp(await company.owner.signIn());
  const idp = Object.assign(closedAfter(await startOidcProvider(keys)), { email: company.member.email });
  idp.register(company.addresses.oidcRedirect);
  await enforce(company, { connection: idp.connection, clientSecret: CLIENT.secret });
  const browser = await company.owner.signIn();
  await first.stop();
  await rotateKey(readSettings(first.environment), undefined);

  const second = closedAfter(await startHangar(first.environment));
  expect((await verify(browser, "totp", app.code(1))).status).toBe(200);
  expect(await outcomeOf(await travel(second, company.addresses.signIn))).toBe(company.member.email);
});
