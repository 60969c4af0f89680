import { z } from "zod";
import { RIGHTS, ROLES } from "../../accounts/access.ts";
import { METHODS } from "../../accounts/mfa/factors.ts";
import { connectionSchema } from "../../accounts/sso/connections.ts";
import { id, pendingQuestionSchema, permissionSchema, time } from "../rest/schemas.ts";

export const email = z.string().trim().toLowerCase().max(254).regex(z.regexes.html5Email, "expected an e-mail address");
export const password = z.string().min(1).max(1000);
export const newPassword = z.string().min(12, "expected at least 12 characters").max(1000);
export const oneTimeToken = z.string().min(1).max(200);
export const role = z.enum(ROLES);
export const method = z.enum(METHODS);
export const phone = z
  .string()
  .max(50)
  .transform((typed) => typed.replace(/\(0\)|[\s\p{Cf}\p{Pd}()./]/gu, "").replace(/^00/, "+"))
  .pipe(z.string().regex(/^\+[1-9]\d{6,14}$/, "expected + and the country code, as in +1 555 010 0199"));
export const numericId = z.coerce.number().int().min(1);
export const deleted = z.object({ deleted: z.literal(true) });

export const accountSchema = z.object({
  user: z.object({ id: z.int(), name: z.string(), email: z.string().nullable() }),
  organizations: z.array(z.object({ id: z.int(), name: z.string(), role, rights: z.array(z.enum(RIGHTS)) })),
  locked: z
    .array(z.object({ id: z.int(), name: z.string(), methods: z.array(method), ssoUrl: z.string().nullable() }))
    .describe("The organizations that ask for more: single sign-on, or else a second factor by one of these methods."),
  confined: z.boolean().describe("One organization's provider vouches for this sign-in."),
  mayCreateOrganizations: z.boolean(),
  csrfToken: z.string().describe("Send it as X-CSRF-Token with every change."),
});

export const stateSchema = z.object({
  account: accountSchema.nullable().describe("Null when signed out."),
  awaitsSetup: z.boolean(),
  sendsMail: z.boolean(),
  offersSso: z.boolean(),
});

export const ownFactorsSchema = z.object({
  factors: z.array(z.object({ method, sendsTo: z.string().nullable() })),
  allowed: z.array(method),
  proven: z.boolean(),
  recoveryCodesLeft: z.int(),
});

export const challengeSchema = z.object({
  sentTo: z.string().nullable(),
  app: z.object({ secret: z.string(), qrCode: z.string() }).nullable(),
});

const attempt = z.object({ at: time, passed: z.boolean(), message: z.string() }).nullable();
const addresses = [
  "signIn",
  "acs",
  "idpAcs",
  "entityId",
  "metadata",
  "wsfedReply",
  "oidcRedirect",
  "googleRedirect",
] as const;

export const authenticationSchema = z.object({
  sso: z.object({
    enabled: z.boolean(),
    connection: connectionSchema.nullable(),
    certificates: z.array(
      z.object({ pem: z.string(), subject: z.string(), fingerprint: z.string(), startsAt: time, expiresAt: time }),
    ),
    excluded: z.array(z.string()),
    tested: z.boolean().describe("Whether this provider has passed a test sign-in."),
    lastTest: attempt,
    lastRefusal: attempt,
    addresses: z.record(z.enum(addresses), z.string()).describe("Ours, to be given to the provider."),
  }),
  mfa: z.object({ required: z.boolean(), methods: z.array(method) }),
  available: z.object({ google: z.boolean(), methods: z.array(method) }).describe("What the server is set up for."),
});

export const signInSchema = z.object({
  id,
  current: z.boolean(),
  address: z.string(),
  userAgent: z.string(),
  createdAt: time,
  lastUsedAt: time,
});

export const memberSchema = z.object({
  userId: z.int(),
  name: z.string(),
  email: z.string().nullable().describe("Null for the first owner, until set-up."),
  role,
});

export const invitationSchema = z.object({ id, email: z.string(), role, createdAt: time, expiresAt: time });
export const newInvitationSchema = invitationSchema.extend({
  url: z.url().describe("Shown only this once."),
  mailed: z.boolean(),
  mailError: z.string().nullable(),
});

const origin = { agentId: id, agentName: z.string(), sessionTitle: z.string() };
export const inboxAskSchema = z.discriminatedUnion("kind", [
  permissionSchema.extend({ ...origin, kind: z.literal("permission") }),
  pendingQuestionSchema.extend({ ...origin, kind: z.literal("question") }),
]);

export const providerSchema = z.object({
  id,
  name: z.string(),
  setting: z.string().nullable().describe("The server's setting that turns it on."),
  configured: z.boolean(),
  models: z.array(
    z.object({
      id: z.string(),
      name: z.string(),
      price: z
        .object({ input: z.number(), output: z.number(), cache: z.object({ read: z.number(), write: z.number() }) })
        .nullable()
        .describe("US dollars for a million tokens."),
    }),
  ),
});
