import { badGateway } from "../../../platform/errors.ts";
import type { Exchanged } from "../../../platform/oauth/code-flow.ts";
import type { Provider } from "./provider.ts";

/** What is kept of a grant. */
export interface Tokens {
  access: string;
  refresh?: string | undefined;
  /** When to stop using `access`, a little before it expires. */
  staleAt?: number | undefined;
}

const MARGIN_SECONDS = 60;
/** The standard's word for a code or refresh token that is no longer good, and GitHub's. */
const SPENT = ["invalid_grant", "bad_refresh_token", "bad_verification_code"];

/** Undefined if the provider no longer accepts the code or the refresh token. */
export function tokensOf({ idpName }: Provider, { grant, refusal }: Exchanged): Tokens | undefined {
  if (!grant) {
    if (SPENT.includes(refusal)) return undefined;
    const advice = refusal === "invalid_client" ? " An administrator must check the tool's client id and secret." : "";
    throw badGateway("oauth_failed", `${idpName} gave no token (${refusal}).${advice}`);
  }
  const { accessToken, refreshToken, expiresInSeconds: seconds } = grant;
  const staleAt = seconds && Date.now() + 1000 * Math.max(seconds - MARGIN_SECONDS, seconds / 2);
  return { access: accessToken, refresh: refreshToken, staleAt };
}
