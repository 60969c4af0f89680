import { z } from "zod";
import type { Channel, OutgoingFile } from "../../adapter.ts";
import { PlatformError } from "../../platform-error.ts";

type SlackChannel = Pick<Channel<{ botToken: string }>, "config" | "http" | "settings">;

const REVOKED = ["invalid_auth", "not_authed", "token_revoked", "token_expired", "account_inactive"];
const BUSY = ["ratelimited", "rate_limited", "internal_error", "fatal_error", "service_unavailable", "request_timeout"];

const outcome = z.object({ ok: z.boolean(), error: z.string().default("no reason") });

/** Slack refuses with status 200 and `ok: false`. Every method takes a form, and only some take JSON. */
export async function callSlack(
  channel: SlackChannel,
  method: string,
  fields: Record<string, string | undefined> = {},
) {
  const form = Object.fromEntries(Object.entries(fields).filter((entry): entry is [string, string] => !!entry[1]));
  const url = `${channel.settings.HANGAR_SLACK_URL}/api/${method}`;
  const reply = await channel.http(url, { form, bearer: channel.config.botToken });
  const { ok, error } = reply.json(outcome);
  if (ok) return reply;
  const kind = REVOKED.includes(error) ? "revoked" : BUSY.includes(error) ? "busy" : "rejected";
  throw new PlatformError(kind, `Slack refused ${method}: ${error}.`);
}

export async function uploadToSlack(channel: SlackChannel, to: { room: string; thread?: string }, file: OutgoingFile) {
  const asked = await callSlack(channel, "files.getUploadURLExternal", {
    filename: file.name,
    length: String(file.content.length),
  });
  const slot = asked.json(z.object({ upload_url: z.string(), file_id: z.string() }));
  const headers = { "content-type": "application/octet-stream" };
  await channel.http(slot.upload_url, { method: "POST", headers, body: file.content });
  await callSlack(channel, "files.completeUploadExternal", {
    files: JSON.stringify([{ id: slot.file_id, title: file.name }]),
    channel_id: to.room,
    thread_ts: to.thread,
  });
}

/** The bot's token goes with a download, and a shared file's URL can be any host's. */
export function isSlackUrl({ settings }: SlackChannel, address: string): boolean {
  const [url, slack] = [new URL(address), new URL(settings.HANGAR_SLACK_URL)];
  return url.origin === slack.origin || (url.protocol === "https:" && url.hostname.endsWith(`.${slack.hostname}`));
}
