import { EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import pRetry from "p-retry";
import { trustedAgent, trustedConnections } from "../../../../platform/connections.ts";
import { PlatformError } from "../../platform-error.ts";
import type { BaileysChannel } from "./config.ts";
import { loadKeys } from "./keys.ts";
import { type Baileys, type ConnectionUpdate, loadBaileys, type Socket } from "./library.ts";
import { messageOf } from "./messages.ts";

/** What the connection shares with those who send or ask for a code. */
interface Device {
  socket?: Socket | undefined;
  open: boolean;
  /** Each code makes the phone ring, so there is one for each save, logout and request, and none in between. */
  wantsCode: boolean;
  events: EventEmitter<{ wanted: []; code: [string] }>;
}

const CLOSED = { loggedOut: 401, banned: 403, outdated: 405, replaced: 440, justPaired: 515 };
const RECONNECT_MS = 3000;
const PAIRING_MS = 20_000;

export const deviceOf = (channel: BaileysChannel) =>
  channel.cached<Device>("device", async () => ({
    value: { open: false, wantsCode: true, events: new EventEmitter() },
    ttlMs: Infinity,
  }));

const show = ({ report }: BaileysChannel, waStatus: string, error: string | null, pairingCode: string | null = null) =>
  report({ error, shown: { waStatus, pairingCode } });

export async function stayConnected(channel: BaileysChannel): Promise<void> {
  const baileys = await loadBaileys(channel.settings);
  const device = await deviceOf(channel);
  const { signal } = channel;
  const { addresses, settings } = channel;
  const fetching = { dispatcher: await trustedConnections(addresses) };
  const ways = {
    agent: trustedAgent(addresses, new URL(settings.HANGAR_WHATSAPP_WEB_URL)),
    fetchAgent: trustedAgent(addresses, { protocol: "https:" }),
    options: fetching,
  };
  let latest = {};
  while (!signal.aborted) {
    const keys = await loadKeys(channel, baileys);
    if (!keys.auth.creds.account && !device.wantsCode) {
      const wanted = once(device.events, "wanted", { signal }).catch(() => {});
      await show(channel, "pairing", "The pairing code has expired. Request a new one.");
      await wanted;
      continue;
    }
    const error = await holdSocket(channel, baileys, device, keys, { ...ways, ...latest });
    const status = error?.output?.statusCode;
    if (signal.aborted || !error || status === CLOSED.justPaired) continue;
    if (status === CLOSED.banned) throw new PlatformError("revoked", "WhatsApp has blocked this number.");
    if (status === CLOSED.replaced) throw new PlatformError("busy", "Another server is connected as this device.");
    if (status === CLOSED.outdated) latest = { version: (await baileys.fetchLatestBaileysVersion(fetching)).version };
    if (!keys.auth.creds.account && !device.wantsCode) continue;
    if (status === CLOSED.loggedOut) {
      device.wantsCode ||= Boolean(keys.auth.creds.account);
      await channel.state.clear();
      await show(channel, "logged_out", "The device was logged out. Pair it again.");
    } else await channel.report({ error: `The connection to WhatsApp closed: ${error.message}` });
    await sleep(RECONNECT_MS, undefined, { signal }).catch(() => {});
  }
}

/** Resolves with why the socket closed, once all that it delivered is stored. */
async function holdSocket(
  channel: BaileysChannel,
  baileys: Baileys,
  device: Device,
  keys: Awaited<ReturnType<typeof loadKeys>>,
  options: object,
) {
  if (channel.signal.aborted) return undefined;
  const socket = baileys.makeWASocket({
    ...options,
    auth: keys.auth,
    waWebSocketUrl: channel.settings.HANGAR_WHATSAPP_WEB_URL,
    // It would log keys and messages.
    logger: channel.log.child({}, { level: "silent" }),
    // The phone shows no notifications while a device is online.
    markOnlineOnConnect: false,
    syncFullHistory: false,
  });
  let work = Promise.resolve();
  const inTurn = (step: () => Promise<unknown>) => {
    work = work
      .then(step)
      .then(undefined, (err) => channel.log.error({ err }, "An event from WhatsApp failed."))
      .then(() => {});
  };

  async function onUpdate({ connection, qr }: ConnectionUpdate) {
    if (connection === "open") {
      Object.assign(device, { open: true, wantsCode: false });
      await show(channel, "connected", null);
    } else if (qr && device.wantsCode) {
      const pairingCode = await socket.requestPairingCode(channel.config.phoneNumber);
      device.wantsCode = false;
      await show(channel, "pairing", null, pairingCode);
      device.events.emit("code", pairingCode);
    }
  }
  async function onMessage(given: unknown) {
    const message = await messageOf(baileys, socket, given);
    const { allowedNumbers } = channel.config;
    if (!message || (allowedNumbers && !allowedNumbers.includes(message.sender?.id ?? ""))) return;
    // Baileys has acknowledged it already, so WhatsApp will not send it again.
    await pRetry(() => channel.accept(message), { retries: 8, shouldRetry: () => !channel.signal.aborted });
  }

  const end = () => socket.end(undefined);
  channel.signal.addEventListener("abort", end);
  device.socket = socket;
  // Not in turn: a key that is lost in a crash cannot be had again.
  socket.ev.on("creds.update", () =>
    keys.save().catch((err) => channel.log.error({ err }, "WhatsApp's keys were not saved.")),
  );
  socket.ev.on("messages.upsert", ({ messages }) => messages.map((message) => inTurn(() => onMessage(message))));
  const closed = await new Promise<ConnectionUpdate>((resolve) =>
    socket.ev.on("connection.update", (update) =>
      update.connection === "close" ? resolve(update) : inTurn(() => onUpdate(update)),
    ),
  );
  channel.signal.removeEventListener("abort", end);
  await work;
  Object.assign(device, { socket: undefined, open: false });
  await keys.save();
  return closed.lastDisconnect?.error;
}

/** Unlinks the device if it is linked. Undefined if WhatsApp gives no code in time. */
export async function newPairingCode(channel: BaileysChannel): Promise<string | undefined> {
  await loadBaileys(channel.settings);
  const device = await deviceOf(channel);
  const code = once(device.events, "code", { signal: AbortSignal.timeout(PAIRING_MS) }).catch(() => []);
  const underWay = device.wantsCode;
  device.wantsCode = true;
  device.events.emit("wanted");
  if (device.open) await device.socket?.logout();
  else if (!underWay) device.socket?.end(undefined);
  return (await code)[0];
}
