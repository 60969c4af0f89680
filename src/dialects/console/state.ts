import type { FastifyReply } from "fastify";
import type { z } from "zod";
import { denial, RIGHTS } from "../../accounts/access.ts";
import { standingsOf } from "../../accounts/demands.ts";
import { mayFoundOrganizations } from "../../accounts/members.ts";
import { ownerAwaitingSetup } from "../../accounts/setup.ts";
import { findSignIn } from "../../accounts/sign-ins.ts";
import { addressesOf } from "../../accounts/sso/addresses.ts";
import { anyoneUsesSso } from "../../accounts/sso/store.ts";
import { getUser } from "../../accounts/users.ts";
import { canSendMail } from "../../platform/mail.ts";
import type { Platform } from "../../platform/platform.ts";
import { setCookie } from "./cookie.ts";
import { csrfTokenOf } from "./csrf.ts";
import type { stateSchema } from "./schemas.ts";

async function viewAccount(platform: Pick<Platform, "db" | "publicUrl">, secret: string) {
  const { db } = platform;
  const signIn = await findSignIn(db, secret);
  if (!signIn) return null;
  const standings = await standingsOf(db, signIn);
  return {
    user: await getUser(db, signIn.userId),
    organizations: standings
      .filter(({ needs }) => !needs)
      .map((organization) => ({
        ...organization,
        rights: RIGHTS.filter((right) => !denial({ role: organization.role, scopes: null }, right)),
      })),
    locked: standings
      .filter(({ needs }) => needs)
      .map((locked) => ({
        ...locked,
        ssoUrl: locked.needs === "sso" ? addressesOf(platform, locked.id).signIn : null,
      })),
    confined: signIn.confinedTo !== null,
    mayCreateOrganizations: signIn.confinedTo === null && (await mayFoundOrganizations(db, signIn.userId)),
    csrfToken: csrfTokenOf(secret),
  };
}

/** All that the console needs to draw its first screen. */
export async function viewState(
  platform: Pick<Platform, "db" | "settings" | "publicUrl">,
  secret: string | undefined,
): Promise<z.infer<typeof stateSchema>> {
  return {
    account: secret ? await viewAccount(platform, secret) : null,
    awaitsSetup: (await ownerAwaitingSetup(platform.db)) !== undefined,
    sendsMail: canSendMail(platform.settings),
    offersSso: await anyoneUsesSso(platform.db),
  };
}

/** The reply of every route that signs someone in. */
export function welcome(
  reply: FastifyReply,
  platform: Pick<Platform, "db" | "settings" | "publicUrl">,
  secret: string,
) {
  setCookie(reply, platform, secret);
  return viewState(platform, secret);
}
