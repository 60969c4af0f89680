import { z } from "zod";
import { notFound } from "../../platform/errors.ts";
import type { Adapter } from "./adapter.ts";
import { baileysWhatsapp } from "./platforms/baileys-whatsapp/adapter.ts";
import { cron } from "./platforms/cron/adapter.ts";
import { discord } from "./platforms/discord/adapter.ts";
import { email } from "./platforms/email/adapter.ts";
import { gmail } from "./platforms/gmail/adapter.ts";
import { googleWorkspace } from "./platforms/google-workspace/adapter.ts";
import { httpWebhook } from "./platforms/http-webhook/adapter.ts";
import { mattermost } from "./platforms/mattermost/adapter.ts";
import { odooEvents } from "./platforms/odoo-events/adapter.ts";
import { slack } from "./platforms/slack/adapter.ts";
import { teams } from "./platforms/teams/adapter.ts";
import { telegram } from "./platforms/telegram/adapter.ts";
import { twilioSms } from "./platforms/twilio-sms/adapter.ts";
import { whatsapp } from "./platforms/whatsapp/adapter.ts";

export const ADAPTERS: Adapter[] = [
  slack,
  teams,
  mattermost,
  discord,
  telegram,
  whatsapp,
  baileysWhatsapp,
  twilioSms,
  email,
  gmail,
  httpWebhook,
  cron,
  googleWorkspace,
  odooEvents,
];

export function getAdapter(type: string): Adapter {
  const adapter = ADAPTERS.find(({ id }) => id === type.toLowerCase());
  if (!adapter) throw notFound("channel type", type);
  return adapter;
}

/** A type's id, parsed to its adapter. */
export const adapterSchema = z
  .string()
  .trim()
  .toLowerCase()
  .pipe(z.enum(ADAPTERS.map(({ id }) => id)))
  .transform(getAdapter);
