import { z } from "zod";
import { type Caller, denial } from "../../../accounts/access.ts";
import type { App } from "../../app.ts";
import type { Services } from "../../services.ts";
import { IDENTITY_FIELDS } from "../adapter.ts";
import { issueIdentityCode } from "../identities/identity-codes.ts";
import { listIdentities, removeIdentity } from "../identities/store.ts";

export const tags = ["Identities"];
export const AT = "/api/agent/verification";
/** A linked identity can talk to agents, so linking one needs the same right. */
export const linking = { access: "agents:write" } as const;

/** Undefined for an admin, who may see and unlink anyone's. */
const ownerFor = (caller: Caller) => (denial(caller, "members:write") ? caller.userId : undefined);

export function identityRoutes(app: App, { db }: Pick<Services, "db">): void {
  app.get(
    `${AT}/identities`,
    {
      config: { access: "members:read" },
      schema: {
        tags,
        summary: "List your linked identities, or as an admin everyone's",
        querystring: z.object({ all: z.stringbool().default(false) }),
      },
    },
    async ({ caller, query }) => ({
      success: true,
      identities: await listIdentities(db, caller.organizationId, query.all ? ownerFor(caller) : caller.userId),
    }),
  );

  app.delete(
    `${AT}/identities/:field/:value`,
    {
      config: linking,
      schema: {
        tags,
        summary: "Unlink an identity",
        params: z.object({ field: z.enum(IDENTITY_FIELDS), value: z.string() }),
      },
    },
    async ({ caller, params }) => {
      await removeIdentity(db, caller, params, ownerFor(caller));
      return { success: true };
    },
  );

  app.post(
    `${AT}/start-code`,
    { config: linking, schema: { tags, summary: "Get a one-time code to send to any channel" } },
    async ({ caller }) => ({ success: true, ...(await issueIdentityCode(db, caller)) }),
  );
}
