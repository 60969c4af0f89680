import { z } from "zod";

export type TokenReply = Record<string, unknown>;

const standardFields = z.object({
  access_token: z.string().min(1).optional().catch(undefined),
  refresh_token: z.string().min(1).optional().catch(undefined),
  expires_in: z.coerce.number().positive().optional().catch(undefined),
  // It is shown to the user, so it may be no more than a code.
  error: z
    .string()
    .regex(/^[\w .-]{1,100}$/)
    .optional()
    .catch(undefined),
});

/** Empty if the body is not a JSON object. */
export async function readReply(response: Response): Promise<TokenReply> {
  const body = await response.json().catch(() => undefined);
  return z.record(z.string(), z.unknown()).catch({}).parse(body);
}

/**
 * A token endpoint's reply as the standard would have it, which is all that openid-client takes. GitHub and Slack send
 * errors with status 200, and Slack has token types of its own. An ID token is left out: it is of no use here, and
 * with no issuer to compare, it could not be checked.
 */
export function standardReply(status: number, reply: TokenReply): Response {
  const { error, ...tokens } = standardFields.parse(reply);
  const granted = status >= 200 && status < 300 && tokens.access_token !== undefined;
  if (!granted) return Response.json({ error: error ?? `status ${status}` }, { status: 400 });
  return Response.json({ ...reply, id_token: undefined, scope: undefined, ...tokens, token_type: "bearer" });
}
