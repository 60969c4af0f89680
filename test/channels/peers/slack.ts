import { createHmac } from "node:crypto";
import { createEmulator } from "emulate";
import { freePort } from "../../support/machine.ts";
import { post, standIn, troubles } from "../world.ts";

const [BOT_TOKEN, USER_TOKEN, SECRET] = ["xoxb-bot-token-17be", "xoxp-user-token", "signing-secret-c3d9"];
const FORM = "application/x-www-form-urlencoded";

/** The Web API is the `emulate` package's, behind a relay that can throttle and revoke. Events are made here. */
export default async function start() {
  const { isRevoked, takeThrottle, controls } = troubles();
  const responses = [];
  const tokens = [BOT_TOKEN, USER_TOKEN];
  const relay = await standIn(async ({ method, url, path, headers, bytes, body }) => {
    if (path.startsWith("/commands/")) return { count: responses.push(body) };
    if (isRevoked() && headers.authorization === `Bearer ${BOT_TOKEN}`) return { ok: false, error: "token_revoked" };
    // The emulator itself takes any token.
    const installs = path === "/api/oauth.v2.access";
    const known = tokens.some((token) => headers.authorization === `Bearer ${token}`);
    if (!known && !installs && !path.startsWith("/upload/")) return { ok: false, error: "invalid_auth" };
    const wait = path === "/api/chat.postMessage" && takeThrottle();
    if (wait) return [429, { ok: false, error: "ratelimited" }, { "retry-after": wait }];
    const reply = await fetch(`http://127.0.0.1:${port}${url.pathname}${url.search}`, {
      method,
      headers: Object.entries(headers).filter(([name]) => ["authorization", "content-type"].includes(name)),
      body: method === "GET" ? undefined : bytes,
    });
    const said = Buffer.from(await reply.arrayBuffer());
    if (installs) tokens.push(JSON.parse(said).access_token ?? BOT_TOKEN);
    return [reply.status, said];
  });
  const port = await freePort();
  const emulator = await createEmulator({
    service: "slack",
    port,
    baseUrl: relay.url,
    seed: {
      slack: {
        users: [{ name: "ada" }, { name: "helper" }],
        channels: [{ name: "work" }],
        tokens: [
          { token: BOT_TOKEN, user: "helper" },
          { token: USER_TOKEN, user: "ada" },
        ],
      },
    },
  });

  async function api(method, fields = {}, token = USER_TOKEN) {
    const headers = { authorization: `Bearer ${token}`, "content-type": FORM };
    const reply = await (
      await post(`http://127.0.0.1:${port}/api/${method}`, String(new URLSearchParams(fields)), headers)
    ).json();
    if (!reply.ok) throw new Error(`${method}: ${reply.error}`);
    return reply;
  }
  const bot = (await api("auth.test", {}, BOT_TOKEN)).user_id;
  const channel = (await api("conversations.list")).channels.find(({ name }) => name === "work").id;
  for (const token of [BOT_TOKEN, USER_TOKEN]) await api("conversations.join", { channel }, token);

  const roots = new Map();
  function rootOf(thread) {
    if (!roots.has(thread))
      roots.set(
        thread,
        api("chat.postMessage", { channel, text: "A thread" }).then(({ ts }) => ts),
      );
    return roots.get(thread);
  }

  async function upload({ name, content }) {
    const { upload_url, file_id } = await api("files.getUploadURLExternal", { filename: name, length: content.length });
    await fetch(upload_url, { method: "POST", body: content });
    await api("files.completeUploadExternal", { files: JSON.stringify([{ id: file_id }]), channel_id: channel });
    return (await api("files.info", { file: file_id })).file;
  }

  function push({ webhookUrl }, payload, { secret = SECRET, time = Math.floor(Date.now() / 1000) } = {}) {
    const isForm = payload instanceof URLSearchParams;
    const body = isForm ? String(payload) : JSON.stringify(payload);
    return post(webhookUrl, body, {
      ...(isForm && { "content-type": FORM }),
      "x-slack-request-timestamp": time,
      "x-slack-signature": `v0=${createHmac("sha256", secret).update(`v0:${time}:${body}`).digest("hex")}`,
    });
  }

  async function eventOf({ id, thread, sender, text, file }, changes = {}) {
    const place = { channel, ts: `2000000000.${String(id).padStart(6, "0")}`, thread_ts: await rootOf(thread) };
    const files = file ? [await upload(file)] : [];
    return {
      type: "event_callback",
      event: { type: "app_mention", user: `U${sender}`, text: `<@${bot}> ${text}`, files, ...place, ...changes },
    };
  }
  const inThread = async (ts) =>
    (await api("conversations.replies", { channel, ts })).messages.filter(({ user }) => user === bot);
  const about = async ({ thread }) => inThread(await rootOf(thread));
  async function download({ name, url_private }) {
    const reply = await fetch(url_private, { headers: { authorization: `Bearer ${USER_TOKEN}` } });
    return { name, content: await reply.text() };
  }

  return {
    ...controls,
    url: relay.url,
    emulatorUrl: `http://127.0.0.1:${port}`,
    api,
    bot,
    push,
    eventOf,
    rootOf,
    responses,
    settings: { HANGAR_SLACK_URL: relay.url },
    config: { botToken: BOT_TOKEN, signingSecret: SECRET },
    maxLength: 4000,
    senderId: (sender) => `U${sender}`,
    sharedThreads: true,
    takesFiles: true,
    deliver: async (instance, message) => push(instance, await eventOf(message)),
    forge: async (instance, message) => push(instance, await eventOf(message), { secret: "guess" }),
    unknownEvent: (instance) => push(instance, { type: "event_callback", event: { type: "emoji_changed" } }),
    replies: async (where) => (await about(where)).flatMap(({ text, files }) => (files?.length ? [] : text)),
    files: async (where) => Promise.all((await about(where)).flatMap(({ files = [] }) => files.map(download))),
    async close() {
      relay.close();
      await emulator.close();
    },
  };
}
