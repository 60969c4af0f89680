import type { Selectable } from "kysely";
import type { Database, Tables } from "../platform/database.ts";
import { forbidden, invalid, notFound } from "../platform/errors.ts";
import { newId, newSecret, sha256 } from "../platform/ids.ts";
import type { Caller } from "./access.ts";
import { audit } from "./audit.ts";
import { type Proof, standingsOf } from "./demands.ts";
import type { Method } from "./mfa/factors.ts";
import { auditAccount, type Person } from "./users.ts";

declare module "../platform/database.ts" {
  interface Tables {
    signIns: Device &
      Omit<Proof, "factors"> & {
        factors: string;
        id: string;
        userId: number;
        hash: string;
        createdAt: number;
        lastUsedAt: number;
      };
  }
}

/** Where a sign-in came from, so that its owner can recognize it. */
export interface Device {
  address: string;
  userAgent: string;
}

/** A browser that has signed in, with the sign-in's id as `via`. */
export type SignIn = Person & Proof;

export const BY_PASSWORD: Proof = { method: "password", confinedTo: null, factors: [] };

const DAY_MS = 86_400_000;
export const SIGN_IN_MS = 30 * DAY_MS;
const IDLE_MS = 7 * DAY_MS;
/** We do not hear when a provider shuts someone out, so they must go back to it daily. */
const CONFINED_MS = DAY_MS;
const LAST_USE_PRECISION_MS = 60_000;
const MAX_SIGN_INS = 50;

const liveSignIns = (db: Database) =>
  db
    .selectFrom("signIns")
    .where("createdAt", ">", Date.now() - SIGN_IN_MS)
    .where("lastUsedAt", ">", Date.now() - IDLE_MS)
    .where((row) => row("confinedTo", "is", null).or("createdAt", ">", Date.now() - CONFINED_MS));

const signInIn = (row: Selectable<Tables["signIns"]>): SignIn => ({
  userId: row.userId,
  via: row.id,
  method: row.method,
  confinedTo: row.confinedTo,
  factors: JSON.parse(row.factors),
});

const recentOf = (db: Database, userId: number) =>
  liveSignIns(db).where("userId", "=", userId).orderBy("lastUsedAt", "desc").limit(MAX_SIGN_INS);

/** Every way of proving who one is ends here. Returns the cookie's secret, of which only the hash is kept. */
export async function startSignIn(tx: Database, userId: number, device: Device, proof = BY_PASSWORD): Promise<string> {
  const [id, secret, now] = [newId("sin"), newSecret(), Date.now()];
  await tx
    .insertInto("signIns")
    .values({
      ...device,
      ...proof,
      factors: JSON.stringify(proof.factors),
      id,
      userId,
      hash: sha256(secret),
      createdAt: now,
      lastUsedAt: now,
    })
    .execute();
  await tx
    .deleteFrom("signIns")
    .where("userId", "=", userId)
    // Apart, or one organization's provider could push out the person's other sign-ins.
    .where("confinedTo", "is", proof.confinedTo)
    .where("id", "not in", recentOf(tx, userId).where("confinedTo", "is", proof.confinedTo).select("id"))
    .execute();
  await auditEntry(tx, { userId, via: id, ...proof }, device);
  return secret;
}

/** Tells each organization that the sign-in opens, bar those that it opened `before`. */
async function auditEntry(tx: Database, signIn: SignIn, { address }: Device, before: { id: number }[] = []) {
  const details = { address, method: [signIn.method, ...signIn.factors].join(" and ") };
  for (const { id } of await organizationsOpenTo(tx, signIn)) {
    if (before.some((known) => known.id === id)) continue;
    await audit(tx, { ...signIn, organizationId: id }, "user.signed_in", String(signIn.userId), details);
  }
}

export async function addFactors(tx: Database, signIn: SignIn, methods: Method[], device: Device): Promise<void> {
  const factors = [...new Set([...signIn.factors, ...methods])];
  await tx
    .updateTable("signIns")
    .set({ factors: JSON.stringify(factors) })
    .where("id", "=", signIn.via)
    .execute();
  await auditEntry(tx, { ...signIn, factors }, device, await organizationsOpenTo(tx, signIn));
}

/** Undefined once it has ended. */
export async function findSignIn(db: Database, secret: string): Promise<SignIn | undefined> {
  const row = await liveSignIns(db).selectAll().where("hash", "=", sha256(secret)).executeTakeFirst();
  if (!row) return undefined;
  if (Date.now() - row.lastUsedAt > LAST_USE_PRECISION_MS) {
    // A full disk must not lock out the calls that free it.
    await db
      .updateTable("signIns")
      .set({ lastUsedAt: Date.now() })
      .where("id", "=", row.id)
      .execute()
      .catch(() => {});
  }
  return signInIn(row);
}

/** Asking does not count as a use. */
export async function findSignInById(db: Database, id: string): Promise<SignIn | undefined> {
  const row = await liveSignIns(db).selectAll().where("id", "=", id).executeTakeFirst();
  return row && signInIn(row);
}

/** The one place that decides which organizations a sign-in is good for. It is asked anew at every request. */
export async function organizationsOpenTo(db: Database, signIn: SignIn) {
  return (await standingsOf(db, signIn)).filter(({ needs }) => !needs);
}

const LACKS = {
  sso: "This organization requires single sign-on.",
  factor: "This organization requires a second factor.",
  password: "This organization no longer uses single sign-on. Sign in with your password.",
};

/** Each request names its organization, so a switch in one tab never redirects what another tab does. */
export async function admit(db: Database, signIn: SignIn, organizationId: number | undefined): Promise<Caller> {
  const known = await standingsOf(db, signIn);
  const open = known.filter(({ needs }) => !needs);
  if (organizationId === undefined && open.length > 1) {
    throw invalid("organization_required", "You belong to several organizations. Name one in X-Organization-Id.");
  }
  const chosen = [...open, ...known].find(({ id }) => id === (organizationId ?? id));
  if (!chosen) throw forbidden("not_a_member", "You are not a member of this organization.");
  if (chosen.needs) throw forbidden(`${chosen.needs}_required`, LACKS[chosen.needs]);
  return { userId: signIn.userId, via: signIn.via, organizationId: chosen.id, role: chosen.role, scopes: null };
}

export const listSignIns = (db: Database, userId: number) =>
  recentOf(db, userId).select(["id", "address", "userAgent", "createdAt", "lastUsedAt"]).execute();

export function endSignIn(db: Database, person: Person, id: string): Promise<void> {
  return db.transaction().execute(async (tx) => {
    await tx
      .deleteFrom("signIns")
      .where("id", "=", id)
      .where("userId", "=", person.userId)
      .returning("id")
      .executeTakeFirstOrThrow(() => notFound("sign in", id));
    await auditAccount(tx, person, "user.signed_out", { signIn: id });
  });
}

export async function endAllSignIns(tx: Database, userId: number): Promise<void> {
  await tx.deleteFrom("signIns").where("userId", "=", userId).execute();
}

/**
 * Call it after an organization's rules have changed. A sign-in that still opens another organization lives on, and has
 * lost this one. Returns how many ended.
 */
export async function endUnqualifiedSignIns(tx: Database, organizationId: number): Promise<number> {
  const members = tx.selectFrom("memberships").select("userId").where("organizationId", "=", organizationId);
  let ended = 0;
  for (const row of await liveSignIns(tx).selectAll().where("userId", "in", members).execute()) {
    if ((await organizationsOpenTo(tx, signInIn(row))).length > 0) continue;
    await tx.deleteFrom("signIns").where("id", "=", row.id).execute();
    ended++;
  }
  return ended;
}
