import type { Database } from "../../platform/database.ts";
import { conflict, HangarError } from "../../platform/errors.ts";
import type { Caller } from "../access.ts";
import { audit } from "../audit.ts";
import { type Device, startSignIn } from "../sign-ins.ts";
import { addressesOf } from "./addresses.ts";
import { type Connection, fingerprintOf } from "./connections.ts";
import { recognize } from "./people.ts";
import { type Exchange, type Identity, protocolOf, type SsoPlatform } from "./protocol.ts";
import { refusal } from "./refusals.ts";
import { type Attempt, readSso, storeSso } from "./store.ts";
import { issueTicket, openTicket, spend, type Ticket } from "./tickets.ts";

/** What a browser brought back from a provider. */
export interface Arrival {
  organizationId: number;
  /** Whose address it came to. */
  cameBy: Connection["protocol"] | "google";
  reply: URLSearchParams;
  /** Empty if there is none, or if it is not this browser's. */
  ticket: string;
  device: Device;
}

/** A test has its result in the settings. A refusal's code is all that the visitor learns. */
export type Outcome = { secret: string } | { url: string; ticket: string } | { tested: true } | { refused: string };

/** Says whether one more refusal may be recorded, since anyone can cause them. */
export type MayRecord = (organizationId: number) => boolean;

const attempt = (passed: boolean, message: string) =>
  JSON.stringify({ at: new Date().toISOString(), passed, message } satisfies Attempt);

const unknownRequest = () =>
  refusal("unknown_request", "The response answers no sign-in that this browser began in the last 15 minutes.");

async function exchangeOf(platform: SsoPlatform, organizationId: number): Promise<Exchange | undefined> {
  const sso = await readSso(platform.db, organizationId);
  const addresses = addressesOf(platform, organizationId);
  return sso.connection ? { platform, sso, connection: sso.connection, addresses } : undefined;
}

/** The address at which a browser tries the saved provider, whether or not SSO is on. */
export async function testUrl(platform: SsoPlatform, caller: Caller): Promise<string> {
  const exchange = await exchangeOf(platform, caller.organizationId);
  if (!exchange) throw conflict("no_provider", "Save an identity provider first.");
  return `${exchange.addresses.signIn}?test=${await issueTicket(exchange, caller.userId)}`;
}

/** Runs one step, and keeps the cause of its failure for the admin. */
async function recording(
  { exchange, ticket, device }: { exchange: Exchange; ticket: Ticket | undefined; device: Device },
  mayRecord: MayRecord,
  step: () => Promise<Outcome>,
): Promise<Outcome> {
  const { organizationId, enabled } = exchange.sso;
  const testerId = ticket?.testerId ?? null;
  if (!enabled && !testerId) return { refused: "sso_off" };
  try {
    return await step();
  } catch (error) {
    if (!(error instanceof HangarError)) throw error;
    const { code, message } = error;
    if (!testerId && !mayRecord(organizationId)) return { refused: code };
    await exchange.platform.db.transaction().execute(async (tx) => {
      await storeSso(tx, organizationId, { [testerId ? "lastTest" : "lastRefusal"]: attempt(false, message) });
      const actor = { organizationId, userId: testerId, via: "sso" };
      const details = { code, reason: message, address: device.address };
      await audit(tx, actor, testerId ? "sso.test_failed" : "sso.refused", exchange.connection.protocol, details);
    });
    return testerId ? { tested: true } : { refused: code };
  }
}

export async function beginSso(
  platform: SsoPlatform,
  { organizationId, test, device }: { organizationId: number; test?: string | undefined; device: Device },
  mayRecord: MayRecord,
): Promise<Outcome> {
  const exchange = await exchangeOf(platform, organizationId);
  if (!exchange) return { refused: "sso_off" };
  const ticket = await openTicket(exchange, test ?? (await issueTicket(exchange)));
  if (!ticket) return { refused: "unknown_request" };
  return recording({ exchange, ticket, device }, mayRecord, async () => ({
    url: await (await protocolOf(exchange.connection)).signInUrl(exchange, ticket.id),
    ticket: ticket.id,
  }));
}

async function conclude(tx: Database, exchange: Exchange, identity: Identity, device: Device, ticket?: Ticket) {
  const { connection } = exchange;
  const { organizationId } = exchange.sso;
  const sso = await readSso(tx, organizationId);
  if (JSON.stringify(sso.connection) !== JSON.stringify(connection) || !(sso.enabled || ticket?.testerId)) {
    throw refusal("sso_off", "The settings changed during the sign-in.");
  }
  for (const once of [identity.assertion, ticket]) if (once) await spend(tx, organizationId, once);
  const { email, welcome } = await recognize(tx, sso, identity);
  if (!ticket?.testerId) {
    const proof = { method: connection.protocol, confinedTo: organizationId, factors: [] };
    return { secret: await startSignIn(tx, await welcome(), device, proof) };
  }
  const lastTest = attempt(true, `The provider vouched for ${email}.`);
  await storeSso(tx, organizationId, { tested: fingerprintOf(connection), lastTest });
  const tester = { organizationId, userId: ticket.testerId, via: "sso" };
  await audit(tx, tester, "sso.test_passed", connection.protocol, { email });
  return { tested: true as const };
}

export async function finishSso(platform: SsoPlatform, arrival: Arrival, mayRecord: MayRecord): Promise<Outcome> {
  const exchange = await exchangeOf(platform, arrival.organizationId);
  if (!exchange) return { refused: "sso_off" };
  const { connection } = exchange;
  // Or a code that Google issued could be handed to another organization's provider.
  if (arrival.cameBy !== (connection.provider === "google" ? "google" : connection.protocol)) {
    return { refused: "sso_off" };
  }
  const brought = await openTicket(exchange, arrival.ticket);
  return recording({ exchange, ticket: brought, device: arrival.device }, mayRecord, async () => {
    if (!brought && connection.protocol !== "saml") throw unknownRequest();
    const identity = await (await protocolOf(connection)).identify(exchange, arrival.reply);
    const ticket = identity.answers ? await openTicket(exchange, identity.answers) : brought;
    if (!ticket && !identity.unsolicited) throw unknownRequest();
    return platform.db.transaction().execute((tx) => conclude(tx, exchange, identity, arrival.device, ticket));
  });
}
