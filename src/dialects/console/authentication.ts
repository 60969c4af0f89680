import { z } from "zod";
import { usableMethods } from "../../accounts/mfa/delivery.ts";
import { changeMfa, readMfa, resetMemberFactors } from "../../accounts/mfa/settings.ts";
import { addressesOf } from "../../accounts/sso/addresses.ts";
import { describeCertificate } from "../../accounts/sso/certificates.ts";
import { connectionSchema, samlSchema, secureUrl } from "../../accounts/sso/connections.ts";
import { listExcluded } from "../../accounts/sso/exclusions.ts";
import { testUrl } from "../../accounts/sso/flow.ts";
import { changeSso, hasGoogle, isTested } from "../../accounts/sso/settings.ts";
import { readSso } from "../../accounts/sso/store.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { authenticationSchema, email, method, numericId } from "./schemas.ts";

const tags = ["Authentication"];
const config = { access: "authentication:write" } as const;
const response = { 200: authenticationSchema };

async function view(
  services: Pick<Services, "db" | "settings" | "publicUrl">,
  organizationId: number,
): Promise<z.infer<typeof authenticationSchema>> {
  const { db, settings } = services;
  const sso = await readSso(db, organizationId);
  const { enabled, connection, lastTest, lastRefusal } = sso;
  const certificates = (connection?.protocol === "saml" ? connection : sso.published)?.certificates ?? [];
  return {
    sso: {
      enabled,
      connection,
      lastTest,
      lastRefusal,
      tested: isTested(sso),
      certificates: certificates.map(describeCertificate),
      excluded: (await listExcluded(db, organizationId)).flatMap((member) => member.email ?? []),
      addresses: addressesOf(services, organizationId),
    },
    mfa: await readMfa(db, organizationId),
    available: { google: hasGoogle(settings), methods: usableMethods(settings) },
  };
}

/** An organization's rules for signing in to the console. */
export function authenticationRoutes(
  app: App,
  services: Pick<Services, "db" | "vault" | "settings" | "log" | "publicUrl" | "outbound">,
): void {
  app.get(
    "/authentication",
    { config: { access: "authentication:read" }, schema: { tags, summary: "Read the SSO and MFA settings", response } },
    ({ caller }) => view(services, caller.organizationId),
  );

  app.patch(
    "/authentication/sso",
    {
      config,
      schema: {
        tags,
        summary: "Change single sign-on",
        description: "It can be on only for a provider that has passed a test. Sign-ins that no longer qualify end.",
        body: z.strictObject({
          enabled: z.boolean().optional(),
          connection: connectionSchema.optional(),
          clientSecret: z.string().trim().min(1).max(2000).optional().describe("For OpenID Connect. Never shown."),
          excluded: z.array(email).max(500).optional().describe("The members who sign in with a password."),
        }),
        response,
      },
    },
    ({ caller, body }) => changeSso(services, caller, body).then(() => view(services, caller.organizationId)),
  );

  app.post(
    "/authentication/sso/test",
    {
      config,
      schema: {
        tags,
        summary: "Begin a test sign-in",
        description: "Open the URL in a browser within 15 minutes. It signs no one in; `sso.lastTest` has the result.",
        response: { 200: z.object({ url: z.url() }) },
      },
    },
    async ({ caller }) => ({ url: await testUrl(services, caller) }),
  );

  app.post(
    "/authentication/sso/saml-metadata",
    {
      config,
      schema: {
        tags,
        summary: "Read a SAML connection from a provider's metadata",
        description: "Nothing is saved. Of more than two certificates, those that last longest are taken.",
        body: z.union([z.strictObject({ url: secureUrl }), z.strictObject({ xml: z.string().max(1024 * 1024) })], {
          error: "expected an https:// url, or xml",
        }),
        response: { 200: z.object({ connection: samlSchema }) },
      },
    },
    async ({ body }) => {
      const { fetchMetadata, readMetadata } = await import("../../accounts/sso/metadata.ts");
      const found =
        "url" in body ? await fetchMetadata(services.outbound, body.url, "saml") : readMetadata(body.xml, "saml");
      const certificates = found.certificates.slice(-2);
      return { connection: { ...found, certificates, protocol: "saml" as const, provider: "other" as const } };
    },
  );

  app.patch(
    "/authentication/mfa",
    {
      config,
      schema: {
        tags,
        summary: "Change multi-factor authentication",
        description: "It covers whoever signs in with a password. Sign-ins that no longer qualify end.",
        body: z.strictObject({
          required: z.boolean().optional(),
          methods: z.array(method).min(1, "expected at least one method").max(3).optional(),
        }),
        response,
      },
    },
    ({ caller, body }) => changeMfa(services, caller, body).then(() => view(services, caller.organizationId)),
  );

  app.post(
    "/members/:userId/mfa-reset",
    {
      config: { access: "members:write" },
      schema: {
        tags,
        summary: "Remove a member's second factors and recovery codes, and sign them out",
        description: "Refused if they outrank you or belong to another organization too.",
        params: z.object({ userId: numericId }),
        response: { 200: z.object({ reset: z.literal(true) }) },
      },
    },
    ({ caller, params }) =>
      resetMemberFactors(services.db, caller, params.userId).then(() => ({ reset: true as const })),
  );
}
