import { randomUUID } from "node:crypto";
import { Cron } from "croner";
import { z } from "zod";
import { HangarError, messageOf } from "../../../../platform/errors.ts";
import { type Channel, defineAdapter } from "../../adapter.ts";
import { field } from "../../fields.ts";
import { MAX_TEXT_LENGTH } from "../../limits.ts";
import { plain } from "../../text/markup.ts";

/** A time that clocks skip runs just after the gap, and one that they repeat runs once, unless it has a wildcard. */
export const nextTime = (pattern: string, timezone: string, after: number) =>
  new Cron(pattern, { timezone, mode: "5-part", fixedTimeRule: "no-wildcard" }).nextRun(new Date(after))?.getTime();

function isTimeZone(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone }));
  } catch {
    return false;
  }
}

function faultOf(pattern: string): string | undefined {
  if (pattern.split(/\s+/).length !== 5) return "expected five fields: minute, hour, day, month and weekday";
  try {
    return nextTime(pattern, "UTC", Date.now()) ? undefined : "that time never comes";
  } catch (error) {
    return messageOf(error).replace(/^CronPattern: /, "");
  }
}

const config = z.object({
  cronSchedule: field
    .text("Minute, hour, day, month and weekday, such as 0 9 * * 1-5")
    .superRefine((pattern, context) => {
      const message = faultOf(pattern);
      if (message) context.addIssue({ code: "custom", message });
    }),
  message: z.string().trim().min(1).max(MAX_TEXT_LENGTH).meta({ description: "What is sent each time" }),
  timezone: field
    .text("The schedule's time zone")
    .refine(isTimeZone, "expected a zone such as Europe/Paris")
    .default("UTC"),
  enabled: field.flag("Run on the schedule").default(true),
  oneShot: field.flag("Run once, and then delete this channel").default(false),
});

async function fire(channel: Channel<z.infer<typeof config>, null>, id: string): Promise<void> {
  await channel.accept({ id, thread: "schedule", text: channel.config.message, replyTo: null });
  if (channel.config.oneShot) await channel.retire();
}

export const cron = defineAdapter<null>()({
  id: "cron",
  name: "Schedule",
  description: "Sends a fixed message on a cron schedule.",
  setup: {
    title: "Set a schedule",
    webhookRequired: false,
    steps: ["Give a schedule, its time zone and the message.", "Read the answers in the agent's session."],
  },
  config,
  guarded: () => true,
  format: () => ({ markup: plain, maxLength: Infinity }),

  schedule: {
    next: ({ cronSchedule, timezone, enabled }, now) => (enabled ? nextTime(cronSchedule, timezone, now) : undefined),
    run: (channel, dueAt) => fire(channel, `due:${dueAt}`),
  },

  async receive(channel, { method, callback }) {
    if (callback !== "manual_trigger") return undefined;
    // A link's preview must not set it off.
    if (method !== "POST") throw new HangarError(405, "method_not_allowed", "Trigger a schedule with POST.");
    await fire(channel, `manual:${randomUUID()}`);
    return { body: { success: true, message: "The message is stored, and will be answered." } };
  },

  // Nobody waits for the answer: it stays in the session.
  send: async () => {},
});
