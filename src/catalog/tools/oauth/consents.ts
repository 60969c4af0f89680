import { HangarError, invalid } from "../../../platform/errors.ts";
import { newSecret, sha256 } from "../../../platform/ids.ts";
import { authorizationUrl } from "../../../platform/oauth/code-flow.ts";
import type { Platform } from "../../../platform/platform.ts";
import { listMembers, type ToolFunction } from "../store.ts";
import type { Grants, Holder } from "./grants.ts";
import { providersIn } from "./provider.ts";

declare module "../../../platform/database.ts" {
  interface Tables {
    /** An invitation to consent. `id` is the hash of its link's secret, which is also the flow's `state`. */
    oauthConsents: Holder & { id: string; functionId: number; expiresAt: number };
  }
}

const LINK_MS = 3_600_000;

const stale = () =>
  new HangarError(404, "link_expired", "This link has expired or was used. Ask the app for a new one.");

/** The authorization code flow with PKCE, from the link that a user is given to their stored grant. */
export function createConsents({ db, vault, publicUrl }: Pick<Platform, "db" | "vault" | "publicUrl">, grants: Grants) {
  /** One for each organization, so that one's provider cannot be handed a code that was meant for another's. */
  const redirectUriOf = (organizationId: number) => `${publicUrl()}/api/oauth/callback/${organizationId}`;

  async function invite(holder: Holder, functionId: number): Promise<string> {
    const secret = newSecret();
    const consent = { id: sha256(secret), ...holder, functionId, expiresAt: Date.now() + LINK_MS };
    await db.transaction().execute(async (tx) => {
      await tx.deleteFrom("oauthConsents").where("expiresAt", "<", Date.now()).execute();
      await tx.insertInto("oauthConsents").values(consent).execute();
    });
    return `${publicUrl()}/r/${secret}`;
  }

  async function open(secret: string) {
    const { functionId, ...holder } = await db
      .selectFrom("oauthConsents")
      .select(["organizationId", "user", "provider", "functionId"])
      .where("id", "=", sha256(secret))
      .where("expiresAt", ">", Date.now())
      .executeTakeFirstOrThrow(stale);
    const [fn] = await listMembers(db, holder.organizationId, "function", { id: functionId });
    const provider = providersIn(fn?.definition.userFields).find(({ id }) => id === holder.provider);
    if (!fn || !provider) throw stale();
    const verifier = (await vault.organizationKey(holder.organizationId)).sign(`pkce ${secret}`);
    return { fn, provider, holder, trip: { verifier, redirectUri: redirectUriOf(holder.organizationId) } };
  }

  return {
    redirectUriOf,

    /** A link for each provider of these functions that the user has yet to authorize. */
    async linksFor(functions: ToolFunction[], user: string) {
      const links = new Map<string, { url: string; idpName: string }>();
      for (const { id, organizationId, definition } of functions) {
        for (const { id: provider, idpName } of providersIn(definition.userFields)) {
          const holder = { organizationId, user, provider };
          if (links.has(provider) || (await grants.isUsable(holder))) continue;
          links.set(provider, { url: await invite(holder, id), idpName });
        }
      }
      return [...links.values()];
    },

    /** Where a link leads. */
    async begin(secret: string): Promise<string> {
      const { provider, trip } = await open(secret);
      const { authorizationParams, scopes } = provider;
      const further = { ...authorizationParams, ...(scopes.length > 0 && { scope: scopes.join(" ") }) };
      return authorizationUrl(provider, { ...trip, state: secret }, further);
    },

    /** Returns the provider's name. Every link that the user had for it stops working. */
    async finish(organizationId: number, answer: Partial<Record<"state" | "code" | "error", string>>): Promise<string> {
      const { state = "", code, error = "no code" } = answer;
      const { fn, provider, holder, trip } = await open(state);
      if (holder.organizationId !== organizationId) throw stale();
      const again = "Open the link again to retry.";
      if (!code) throw invalid("access_denied", `${provider.idpName} did not grant access (${error}). ${again}`);
      if (!(await grants.redeem(fn, provider, holder, trip, code))) {
        throw invalid("invalid_code", `${provider.idpName} did not accept its code. ${again}`);
      }
      await db
        .deleteFrom("oauthConsents")
        .where((consent) => consent.and(holder))
        .execute();
      return provider.idpName;
    },
  };
}
