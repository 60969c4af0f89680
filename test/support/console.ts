import { createUser, findOwner } from "../../src/accounts/organizations.ts";
import { startSignIn } from "../../src/accounts/sign-ins.ts";
import { csrfTokenOf } from "../../src/dialects/console/csrf.ts";

export const PASSWORD = "correct horse battery";

let people = 0;

/** A new member of the first organization, signed in without the cost of a password. */
export async function addPerson(hangar, role = "owner", name = `Test ${role}`) {
  const { db } = hangar.server.services;
  const email = `${role}-${++people}@example.com`;
  const userId = await createUser(db, name, email);
  const { organizationId } = await findOwner(db);
  await db.insertInto("memberships").values({ organizationId, userId, role }).execute();
  const secret = await startSignIn(db, userId, { address: "127.0.0.1", userAgent: "test" });
  return { userId, email, secret, headers: { cookie: `hangar=${secret}`, "x-csrf-token": csrfTokenOf(secret) } };
}

/** Signs a browser page in as a new member, and opens the console at a path such as `agents/agt_1/logs`. */
export async function openConsole(page, hangar, path = "", { role = "owner", name = undefined } = {}) {
  const person = await addPerson(hangar, role, name);
  await page.context().addCookies([{ name: "hangar", value: person.secret, url: hangar.url }]);
  await page.goto(`${hangar.url}/#/${path}`);
  await page.locator(".page h1").waitFor();
  return Object.assign(page, { person });
}

export const tokenOf = (link) => link.split("/").at(-1);

/** Calls the server as the console does, and keeps the cookie and CSRF token of its last sign-in. */
export function visitor(hangar, headers = {}) {
  async function request(method, path, body?, extra = {}) {
    const reply = await hangar.as(undefined).request(method, path, body, { ...headers, ...extra });
    const [cookie] = reply.headers.getSetCookie();
    if (cookie) headers = { ...headers, cookie: cookie.split(";")[0], "x-csrf-token": reply.body.account?.csrfToken };
    return reply;
  }
  return {
    request,
    auth: (path, body?) => request("POST", `/api/auth/${path}`, body),
    account: async () => (await request("GET", "/api/auth/state")).body.account,
  };
}

/** Someone who has accepted an invitation, and so has a password. */
export async function joined(hangar, email, role = "member") {
  const { url } = await hangar.post("/invitations", { email, role });
  const person = visitor(hangar);
  const { body } = await person.auth("invitation/sign-up", { token: tokenOf(url), name: email, password: PASSWORD });
  return { ...person, email, userId: body.account.user.id };
}

/** Where a user can act: in the dialog, while one is open. */
const front = (within) => (within.context ? within.locator("dialog[open], body:not(:has(dialog[open]))") : within);

export const press = (within, name) => front(within).getByRole("button", { name, exact: true }).first().click();

export const sees = (page, text) => page.getByText(text).first().waitFor();

export async function fill(page, fields) {
  for (const [label, text] of Object.entries(fields)) await front(page).getByLabel(label, { exact: true }).fill(text);
}
