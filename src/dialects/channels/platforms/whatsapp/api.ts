import { z } from "zod";
import { retryAfterMs } from "../../../../platform/backoff.ts";
import type { Channel, PlatformRequest } from "../../adapter.ts";
import { kindOfStatus, PlatformError } from "../../platform-error.ts";

type Business = Pick<Channel<{ accessToken: string; apiVersion: string }>, "config" | "http" | "settings">;

/** Meta tells these apart by code alone: most come with status 400. */
const REVOKED = [0, 190];
const PASSING = [1, 2, 4, 80_007, 130_429, 131_000, 131_016, 131_056, 133_004];
/** One person may be sent a message every six seconds. */
const PAIR_LIMIT = { code: 131_056, waitMs: 6000 };

const refusal = z.object({
  error: z.object({
    code: z.number(),
    message: z.string(),
    error_data: z.object({ details: z.string() }).optional().catch(undefined),
  }),
});

export async function callGraph({ config, http, settings }: Business, path: string, request: PlatformRequest = {}) {
  const url = `${settings.HANGAR_WHATSAPP_URL}/${config.apiVersion}/${path}`;
  const reply = await http(url, { ...request, bearer: config.accessToken, anyStatus: true });
  if (reply.ok) return reply;
  const { code, message, error_data } = reply.json(refusal).error;
  const kind = REVOKED.includes(code) ? "revoked" : PASSING.includes(code) ? "busy" : kindOfStatus(reply.status);
  const wait =
    retryAfterMs(reply.headers.get("retry-after")) ?? (code === PAIR_LIMIT.code ? PAIR_LIMIT.waitMs : undefined);
  throw new PlatformError(kind, `WhatsApp refused with error ${code}: ${error_data?.details ?? message}`, wait);
}
