import { z } from "zod";
import type { Channel, PlatformRequest } from "../../adapter.ts";
import { kindOfStatus, PlatformError } from "../../platform-error.ts";

export type Bot = Pick<Channel<{ botToken: string }>, "config" | "http" | "settings">;

const refusal = z.object({
  description: z.string().default("no reason"),
  parameters: z.object({ retry_after: z.number().optional() }).optional(),
});

export async function callTelegram({ config, http, settings }: Bot, method: string, request: PlatformRequest = {}) {
  const reply = await http(`${settings.HANGAR_TELEGRAM_URL}/bot${config.botToken}/${method}`, {
    ...request,
    anyStatus: true,
  });
  if (reply.ok) return reply;
  const { description, parameters } = reply.json(refusal);
  const seconds = parameters?.retry_after;
  // A token of the wrong form gets 404.
  const kind = reply.status === 404 ? "revoked" : kindOfStatus(reply.status);
  throw new PlatformError(kind, `Telegram refused ${method}: ${description}.`, seconds && seconds * 1000);
}

export async function usernameOf(bot: Bot): Promise<string> {
  return (await callTelegram(bot, "getMe")).json(z.object({ result: z.object({ username: z.string() }) })).result
    .username;
}
