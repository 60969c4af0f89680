import { onTestFinished, vi } from "vitest";
import { hashPassword } from "../../src/accounts/argon2.ts";
import { asHost } from "../../src/accounts/bootstrap.ts";
import { createOrganization, createUser } from "../../src/accounts/organizations.ts";
import { startSignIn } from "../../src/accounts/sign-ins.ts";
import { createToken } from "../../src/accounts/tokens.ts";
import { csrfTokenOf } from "../../src/dialects/console/csrf.ts";
import { PASSWORD, visitor } from "../support/console.ts";

export const LOOPBACK = { HANGAR_ALLOW_PRIVATE_HOSTS: "localhost 127.0.0.1" };

const hash = hashPassword(PASSWORD);
let companies = 0;

export const refusal = ({ status, body }) => [status, body.code];

export const holding = (hangar, secret) => ({
  ...visitor(hangar, { cookie: `hangar=${secret}`, "x-csrf-token": csrfTokenOf(secret) }),
  secret,
});

/** Moves this process's clock, and so the server's, until the test ends. */
export function later(ms) {
  const now = Date.now() + ms;
  vi.useFakeTimers({ toFake: ["Date"], now, shouldAdvanceTime: true });
  vi.setSystemTime(now);
  onTestFinished(() => void vi.useRealTimers());
}

/** A new organization with a domain of its own, an owner, an admin and a member. Its calls are made as the owner. */
export async function foundCompany(hangar) {
  const { db } = hangar.server.services;
  const domain = `company-${++companies}.example`;

  async function person(name) {
    const email = `${name}@${domain}`;
    const userId = await createUser(db, name, email);
    await db
      .insertInto("passwords")
      .values({ userId, hash: await hash })
      .execute();
    /** As after their password, without its cost. */
    const signIn = async () =>
      holding(hangar, await startSignIn(db, userId, { address: "127.0.0.1", userAgent: "test" }));
    return { userId, email, signIn };
  }
  const [owner, admin, member] = [await person("owner"), await person("admin"), await person("kim")];
  const id = await createOrganization(db, domain, owner.userId);
  const add = ({ userId }, role = "member") =>
    db.insertInto("memberships").values({ organizationId: id, userId, role }).execute();
  await add(admin, "admin");
  await add(member);
  const clientOf = async ({ userId }) =>
    hangar.as((await createToken(db, asHost({ userId, organizationId: id }), { label: "test" })).token);
  const api = await clientOf(owner);
  const sso = async () => (await api.get("/authentication")).sso;

  return {
    ...{ ...api, id, domain, owner, admin, member, add, clientOf, sso, hangar },
    addresses: (await sso()).addresses,
    setSso: (changes) => api.request("PATCH", "/authentication/sso", changes),
    setMfa: (changes) => api.request("PATCH", "/authentication/mfa", changes),
    testUrl: async () => (await api.post("/authentication/sso/test")).url,
    audit: async (action) => (await api.get(`/audit?action=${action}`)).entries,
  };
}

const unescapeHtml = (text) =>
  text.replace(
    /&(#\d+|\w+);/g,
    (_, name) => ({ lt: "<", gt: ">", quot: '"', amp: "&" })[name] ?? String.fromCharCode(name.slice(1)),
  );

/** Follows redirects and posts forms as a browser does, from `url` to the console. `edit` may change a form first. */
export async function travel(hangar, url, { form = undefined, edit = (fields) => fields, jar = new Map() } = {}) {
  let posted;
  for (let body = form; !url.includes("/#/"); ) {
    if (body) posted = { url, form: (body = edit(body)) };
    const cookie = [...jar].map((pair) => pair.join("=")).join("; ");
    const sent = body && { method: "POST", body: new URLSearchParams(body) };
    const reply = await fetch(url, { redirect: "manual", headers: { cookie }, ...sent });
    for (const set of reply.headers.getSetCookie()) jar.set(...set.split(";")[0].split(/=(.*)/, 2));
    const page = await reply.text();
    const next = reply.headers.get("location") ?? /action="([^"]+)"/.exec(page)?.[1];
    if (!next) throw new Error(`${url} answered ${reply.status}: ${page}`);
    const fields = [...page.matchAll(/name="(\w+)"\s+value="([^"]*)"/g)].map(([, name, value]) => [
      name,
      unescapeHtml(value),
    ]);
    body = fields.length > 0 ? Object.fromEntries(fields) : undefined;
    if (url.includes("code=")) posted = { url };
    url = new URL(next, url).href;
  }
  const secret = jar.get("hangar");
  return { page: url.split("/#/")[1], posted, jar, browser: secret && holding(hangar, secret) };
}

/** Saves a provider, passes its test and turns it on. */
export async function enforce(company, changes) {
  await company.patch("/authentication/sso", changes);
  await travel(company.hangar, await company.testUrl());
  const { lastTest } = await company.sso();
  if (!lastTest.passed) throw new Error(lastTest.message);
  await company.patch("/authentication/sso", { enabled: true });
}

/** Whom a trip signed in, or else why it did not. */
export const outcomeOf = async ({ page, browser }) => (browser ? (await browser.account()).user.email : page);
