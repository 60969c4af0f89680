import { z } from "zod";
import { unauthorized } from "../../../../platform/errors.ts";
import { type Channel, defineAdapter, type PlatformRequest } from "../../adapter.ts";
import { field } from "../../fields.ts";
import { formWith } from "../../http.ts";
import { MAX_FILE_BYTES } from "../../limits.ts";
import { succeeded } from "../../platform-error.ts";
import { commonMark, type Markup } from "../../text/markup.ts";
import { formOf, isForm, jsonOf, sameSecret } from "../../webhook.ts";

interface MattermostAddress {
  room: string;
  responseUrl?: string | undefined;
}

const config = z.object({
  MM_URL: field.url("The Mattermost server's URL"),
  channelId: field.text("The id of the channel for replies to a webhook that names none"),
  token: field.secret("The token of the outgoing webhook or slash command"),
  botToken: field.secret("A bot account's access token, for posts and files").optional(),
});
type MattermostChannel = Channel<z.infer<typeof config>, MattermostAddress>;

/** An outgoing webhook has a `post_id`, and a slash command a `trigger_id`. */
const payload = z.object({
  user_id: z.string(),
  user_name: z.string().optional(),
  channel_id: z.string().optional(),
  text: z.string().default(""),
  post_id: z.string().optional(),
  trigger_id: z.string().optional(),
  trigger_word: z.string().default(""),
  command: z.string().default(""),
  file_ids: z.string().default(""),
  response_url: z.string().optional(),
});

/** A zero-width space keeps a reply from calling everyone. */
const markup: Markup = {
  ...commonMark,
  text: (raw) => commonMark.text(raw).replace(/@(?=(all|channel|here)\b)/gi, "@\u200b"),
};

const api = ({ config, http }: MattermostChannel, path: string, request: PlatformRequest = {}) =>
  http(`${config.MM_URL.replace(/\/+$/, "")}/api/v4${path}`, { ...request, bearer: config.botToken ?? config.token });

/** Our own posts can set the webhook off, so we must know whose they are. */
const ownId = (channel: MattermostChannel) =>
  channel.cached("self", async () => {
    const { id } = (await api(channel, "/users/me")).json(z.object({ id: z.string() }));
    await channel.state.set("self", id);
    return { value: id, ttlMs: Infinity };
  });

async function post(channel: MattermostChannel, fields: object): Promise<void> {
  await ownId(channel);
  await api(channel, "/posts", { json: fields });
}

export const mattermost = defineAdapter<MattermostAddress>()({
  id: "mattermost",
  name: "Mattermost",
  description: "Answers an outgoing webhook or a slash command of a Mattermost server.",
  setup: {
    title: "Connect a Mattermost server",
    webhookRequired: true,
    docsUrl: "https://developers.mattermost.com/integrate/webhooks/outgoing/",
    steps: [
      "Under Integrations, add a bot account, add it to the team and the channel, and save its access token here as botToken.",
      "Add an outgoing webhook with a channel or a trigger word, and for now any callback URL. For private channels, add a slash command instead.",
      "Save the token that Mattermost then shows as token, and change the callback to the webhook URL.",
    ],
  },
  config,
  identity: "mattermost",
  guarded: () => true,
  warning: ({ botToken }) =>
    botToken ? undefined : "Without botToken, only slash commands can be answered, and files cannot be passed.",
  format: () => ({ markup, maxLength: 16_383 }),

  async register(channel) {
    if (channel.config.botToken) await ownId(channel);
  },

  async receive(channel, request) {
    const body = isForm(request) ? formOf(request) : jsonOf(request);
    if (!sameSecret(String(Object(body).token), channel.config.token))
      throw unauthorized("The token is not this instance's.");
    const given = payload.safeParse(body).data;
    const id = given?.post_id || given?.trigger_id;
    if (!given || !id || given.user_id === (await channel.state.get("self"))) return { body: {} };

    const { text, trigger_word: trigger, user_id: sender, channel_id: room = channel.config.channelId } = given;
    await channel.accept({
      id,
      thread: `${room}:${sender}`,
      text: (text.startsWith(trigger) ? text.slice(trigger.length) : text).trim() || given.command,
      sender: { id: sender, name: given.user_name },
      files: (given.file_ids.match(/\w+/g) ?? []).map((ref) => ({ name: ref, ref })),
      replyTo: { room, responseUrl: given.response_url },
    });
    return { body: {} };
  },

  async download(channel, id) {
    const { name } = (await api(channel, `/files/${id}/info`)).json(z.object({ name: z.string() }));
    return { name, content: (await api(channel, `/files/${id}`, { maxBytes: MAX_FILE_BYTES })).body };
  },

  async send(channel, { room, responseUrl }, { text }) {
    // A response URL takes five messages, within half an hour. It is its own credential.
    if (responseUrl && (await succeeded(channel.http(responseUrl, { json: { response_type: "in_channel", text } }))))
      return;
    await post(channel, { channel_id: room, message: text });
  },

  async sendFile(channel, { room }, file) {
    const uploaded = await api(channel, "/files", { multipart: formWith({ channel_id: room }, "files", file) });
    const { file_infos } = uploaded.json(z.object({ file_infos: z.array(z.object({ id: z.string() })) }));
    await post(channel, { channel_id: room, message: "", file_ids: file_infos.map(({ id }) => id) });
  },
});
