import { z } from "zod";
import { checkedAgent } from "../../../../platform/connections.ts";
import type { Channel } from "../../adapter.ts";
import { PlatformError } from "../../platform-error.ts";
import { type DiscordAddress, messageOfPost } from "./events.ts";

type DiscordChannel = Channel<{ botToken: string }, DiscordAddress>;

/** What lets a new connection take up where the last one ended. Discord then replays what was missed. */
interface Session {
  id: string;
  url: string;
  botId: string;
  sequence: number;
}

const OP = { dispatch: 0, heartbeat: 1, identify: 2, resume: 6, reconnect: 7, invalidSession: 9, hello: 10, ack: 11 };
/** Messages in servers and direct messages. Mentions and direct messages have content without the privileged intent. */
const INTENTS = (1 << 9) | (1 << 12);
const AUTHENTICATION_FAILED = 4004;
const SESSION_OVER = [4007, 4009];
const MAX_FRAME_BYTES = 8 * 1024 * 1024;

const frameSchema = z.object({
  op: z.number(),
  t: z.string().nullish(),
  s: z.number().nullish(),
  d: z.unknown().optional(),
});
const helloSchema = z.object({ heartbeat_interval: z.number().positive() });
const readySchema = z.object({
  session_id: z.string(),
  resume_gateway_url: z.string(),
  user: z.object({ id: z.string() }),
});

async function open({ addresses }: DiscordChannel, address: string) {
  const { WebSocket } = await import("ws");
  const url = Object.assign(new URL(address), { search: "v=10&encoding=json" });
  const options = { agent: checkedAgent(addresses, url), maxPayload: MAX_FRAME_BYTES, handshakeTimeout: 30_000 };
  return new WebSocket(url, options);
}

/** Mentions and direct messages reach a bot only over the Gateway. Returns when the connection ends. */
export async function listen(channel: DiscordChannel, findGateway: () => Promise<string>): Promise<void> {
  const { botToken: token } = channel.config;
  const key = `session:${token.split(".")[0]}`;
  let session = await channel.state.get<Session>(key);
  const socket = await open(channel, session?.url ?? (await findGateway()));
  const send = (op: number, d: unknown) => socket.send(JSON.stringify({ op, d }));
  const heartbeat = () => send(OP.heartbeat, session?.sequence ?? null);
  // Closing politely would end the session.
  const drop = () => socket.terminate();
  let acknowledged = true;
  let pulse: NodeJS.Timeout | undefined;
  let failure: unknown;

  async function handle({ op, t: type, s: sequence, d: data }: z.infer<typeof frameSchema>): Promise<void> {
    if (op === OP.ack) acknowledged = true;
    if (op === OP.heartbeat) heartbeat();
    if (op === OP.invalidSession && !data) session = undefined;
    if (op === OP.reconnect || op === OP.invalidSession) drop();
    if (op === OP.hello) {
      pulse = setInterval(() => {
        if (acknowledged) heartbeat();
        else drop();
        acknowledged = false;
      }, helloSchema.parse(data).heartbeat_interval);
      if (session) send(OP.resume, { token, session_id: session.id, seq: session.sequence });
      else
        send(OP.identify, {
          token,
          intents: INTENTS,
          properties: { os: process.platform, browser: "hangar", device: "hangar" },
        });
    }
    if (op !== OP.dispatch) return;
    if (type === "READY") {
      const ready = readySchema.parse(data);
      session = { id: ready.session_id, url: ready.resume_gateway_url, botId: ready.user.id, sequence: 0 };
    }
    if (type === "READY" || type === "RESUMED") await channel.report({ error: null });
    if (!session) return;
    const message = type === "MESSAGE_CREATE" ? messageOfPost(data, session.botId) : undefined;
    if (message) await channel.accept(message);
    session.sequence = sequence ?? session.sequence;
    if (message || type === "READY") await channel.state.set(key, session);
  }

  function fail(error: unknown) {
    failure ??= error;
    drop();
  }
  // In order, and none after a failure: the position must not pass a message that was not stored.
  let handled = Promise.resolve();
  socket.on("message", (bytes) => {
    handled = handled
      .then(() => (failure ? undefined : handle(frameSchema.parse(JSON.parse(String(bytes))))))
      .catch(fail);
  });
  socket.on("error", (error) => void (handled = handled.then(() => fail(error))));
  channel.signal.addEventListener("abort", drop);
  if (channel.signal.aborted) drop();

  const code = await new Promise<number>((resolve) => socket.on("close", resolve));
  await handled;
  channel.signal.removeEventListener("abort", drop);
  clearInterval(pulse);
  // Without a greeting, the address for resuming may be gone.
  const over = SESSION_OVER.includes(code) || (!pulse && !channel.signal.aborted && Object(failure).code === undefined);
  await channel.state.set(key, over ? undefined : session);
  if (code === AUTHENTICATION_FAILED) throw new PlatformError("revoked", "Discord refused the bot token.");
  if (failure) throw failure;
}
