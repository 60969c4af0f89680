import { badGateway, HangarError, invalid, unauthorized } from "../../../platform/errors.ts";
import { newSecret } from "../../../platform/ids.ts";
import type { Webhook } from "../adapter.ts";
import { callPlatform } from "../http.ts";
import type { Parts } from "../parts.ts";
import { secretTokenOf, verifyTelegram } from "../platforms/telegram/adapter.ts";
import { type Bot, callTelegram, usernameOf } from "../platforms/telegram/api.ts";
import { updateSchema } from "../platforms/telegram/updates.ts";
import { jsonOf } from "../webhook.ts";
import {
  type Challenge,
  changeChallenge,
  completeChallenge,
  findChallenge,
  issueChallenge,
  liveChallenges,
} from "./challenges.ts";
import type { Member } from "./store.ts";

declare module "../../../platform/jobs.ts" {
  interface JobKinds {
    "channel.verifier": null;
  }
}

const SECONDS = 300;
const REGISTER_DELAY_MS = 1000;
const STALE = "That link has expired or was used. Get a new one in the console.";
const SHARE_BUTTON = {
  keyboard: [[{ text: "Share my phone number", request_contact: true }]],
  one_time_keyboard: true,
};

/** A bot of the operator's, to which a member proves their Telegram account and its phone number at once. */
export function createTelegramVerification({
  db,
  settings,
  outbound,
  jobs,
  publicUrl,
}: Pick<Parts, "db" | "settings" | "publicUrl" | "outbound" | "jobs">) {
  const botToken = settings.TELEGRAM_VERIFY_BOT_TOKEN;
  const bot: Bot = {
    config: { botToken: botToken ?? "" },
    settings,
    http: (url, request) => callPlatform(outbound, url, request),
  };
  let username = settings.TELEGRAM_VERIFY_BOT_USERNAME?.replace(/^@/, "");

  jobs.handle("channel.verifier", {
    attempts: 30,
    async run() {
      const url = `${publicUrl()}/api/agent/verification/telegram-bot-webhook`;
      if (botToken)
        await callTelegram(bot, "setWebhook", {
          json: { url, secret_token: secretTokenOf(botToken), allowed_updates: ["message"] },
        });
      return undefined;
    },
  });

  async function complete(challenge: Challenge | undefined, telegramId: string, phone: string): Promise<string> {
    const name =
      challenge &&
      (await completeChallenge(db, challenge, [
        { field: "phone", value: phone },
        { field: "telegram", value: telegramId },
        { field: "whatsapp", value: phone },
      ]));
    if (name === undefined) throw invalid("invalid_code", STALE);
    return name;
  }

  async function answer(from: number, text = "", contact?: { phone_number: string; user_id?: number | undefined }) {
    const subject = String(from);
    if (contact) {
      // Anyone can forward a card with another's number. Only one's own carries one's own id.
      if (contact.user_id !== from)
        return { text: "That is not your own number. Use the button.", reply_markup: SHARE_BUTTON };
      const opened = liveChallenges(db, "telegram").where("subject", "=", subject).orderBy("expiresAt", "desc");
      const name = await complete(await opened.executeTakeFirst(), subject, contact.phone_number);
      return { text: `You are now linked to ${name}.`, reply_markup: { remove_keyboard: true } };
    }
    const challenge = await findChallenge(db, "telegram", text.replace(/^\/start\s+/, ""));
    if (!challenge) return { text: STALE };
    await changeChallenge(db, challenge).set({ subject }).execute();
    return {
      text: "If you asked for this link yourself, share your phone number to finish.",
      reply_markup: SHARE_BUTTON,
    };
  }

  return {
    available: Boolean(botToken ?? (username && settings.INTERNAL_SERVICE_KEY)),

    async start(member: Member) {
      username ??= await usernameOf(bot).catch((error) => {
        throw badGateway("platform_failed", error.message);
      });
      const secret = newSecret();
      await issueChallenge(db, member, { kind: "telegram", secret, seconds: SECONDS });
      return { deepLink: `https://t.me/${username}?start=${secret}`, expiresInSeconds: SECONDS };
    },

    verify(request: Pick<Webhook, "headers">): void {
      if (!botToken) throw unauthorized("This server has no verification bot.");
      verifyTelegram(request, botToken);
    },

    /** Telegram runs the method that is returned. */
    async receive(request: Pick<Webhook, "body">): Promise<object> {
      const sent = updateSchema.safeParse(jsonOf(request)).data?.message;
      if (!sent?.from || sent.chat.type !== "private") return {};
      const reply = await answer(sent.from.id, sent.text, sent.contact).catch((error) =>
        error instanceof HangarError ? { text: error.message } : Promise.reject(error),
      );
      return { method: "sendMessage", chat_id: sent.chat.id, ...reply };
    },

    /** For a bot that runs elsewhere, and has checked the contact itself. */
    report: async (token: string, telegramId: string, phone: string) =>
      complete(await findChallenge(db, "telegram", token), telegramId, phone),

    async open() {
      const job = { kind: "channel.verifier", key: "", organizationId: null, payload: null } as const;
      if (botToken) await jobs.add(db, job, Date.now() + REGISTER_DELAY_MS);
    },
  };
}
