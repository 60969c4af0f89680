import { createHmac, timingSafeEqual } from "node:crypto";
import { invalid } from "../../platform/errors.ts";
import { sha256 } from "../../platform/ids.ts";
import { decodeText } from "../../platform/text.ts";
import type { Webhook } from "./adapter.ts";

export const headerOf = ({ headers }: Pick<Webhook, "headers">, name: string) => String(headers[name] ?? "");

/** Compares in constant time, whatever the lengths. */
export const sameSecret = (given: string, expected: string) =>
  timingSafeEqual(Buffer.from(sha256(given)), Buffer.from(sha256(expected)));

export const hmacHex = (secret: string, data: Buffer | string) =>
  createHmac("sha256", secret).update(data).digest("hex");

export const formOf = ({ body }: Webhook) => Object.fromEntries(new URLSearchParams(body.toString()));

export function jsonOf({ body }: Pick<Webhook, "body">): unknown {
  const text = decodeText(body, "The body");
  try {
    return JSON.parse(text);
  } catch {
    throw invalid("invalid_json", "The body is not valid JSON.");
  }
}

export const isForm = (request: Webhook) => /x-www-form-urlencoded/i.test(headerOf(request, "content-type"));

const REPLAY_WINDOW_SECONDS = 300;

/** Whether a signed time, in epoch seconds, is near enough to ours to rule out a replay. */
export const isRecent = (seconds: string) => Math.abs(Date.now() / 1000 - Number(seconds)) <= REPLAY_WINDOW_SECONDS;
