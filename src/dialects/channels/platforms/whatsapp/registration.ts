import { z } from "zod";
import type { Channel } from "../../adapter.ts";
import { callGraph } from "./api.ts";

type Line = Pick<
  Channel<{ phoneNumberId: string; accessToken: string; apiVersion: string; webhookVerifyToken: string }>,
  "config" | "http" | "settings" | "webhookUrl" | "log"
>;

const configuration = z.object({ webhook_configuration: z.object({ phone_number: z.string().nullish() }).nullish() });

const override = (line: Line, webhook_configuration: object) =>
  callGraph(line, line.config.phoneNumberId, { json: { webhook_configuration } });

/** Checks the credentials, and has Meta send this number's messages here rather than to its app's address. */
export async function claimWebhook(line: Line): Promise<void> {
  await callGraph(line, `${line.config.phoneNumberId}?fields=id`);
  // No fault of the channel's: one whose URL was given to Meta by hand works without this.
  await override(line, { override_callback_uri: line.webhookUrl, verify_token: line.config.webhookVerifyToken }).catch(
    () => line.log.warn("Meta did not take the webhook URL; give it in the app's WhatsApp configuration"),
  );
}

/** A number has one address, which another instance may have taken over. */
export async function releaseWebhook(line: Line): Promise<void> {
  const reply = await callGraph(line, `${line.config.phoneNumberId}?fields=webhook_configuration`);
  if (reply.json(configuration).webhook_configuration?.phone_number !== line.webhookUrl) return;
  await override(line, { override_callback_uri: "" });
}
