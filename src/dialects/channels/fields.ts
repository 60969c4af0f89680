import { z } from "zod";

const MAX_LENGTH = 8192;

/** The kinds of field in an adapter's config. Add `.optional()` or `.default()` to one that may be left out. */
export const field = {
  text: (description: string) => z.string().trim().min(1).max(MAX_LENGTH).meta({ description }),
  /** Returned masked. */
  secret: (description: string) => z.string().trim().min(1).max(MAX_LENGTH).meta({ description, writeOnly: true }),
  url: (description: string) =>
    z
      .url({ protocol: /^https?$/, error: "expected an http:// or https:// URL" })
      .max(MAX_LENGTH)
      .meta({ description }),
  number: (description: string) => z.number().meta({ description }),
  flag: (description: string) => z.boolean().meta({ description }),
  choice: <const Options extends readonly string[]>(description: string, options: Options) =>
    z.enum(options).meta({ description }),
};

const MINUTE_MS = 60_000;

/** A poller's `checkInterval`, which may be a fraction. */
export const checkInterval = (minutes: number) =>
  z.number().min(0.01).max(10_080).meta({ description: "Minutes between checks" }).default(minutes);

/** A poller's `schedule.next`: at once after a save, and then at each interval. */
export const everyInterval = (config: { checkInterval: number }, now: number, first: boolean) =>
  first ? now : now + config.checkInterval * MINUTE_MS;
