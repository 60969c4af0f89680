import type { z } from "zod";
import type { authenticationSchema } from "../../../dialects/console/schemas.ts";

export type Settings = z.infer<typeof authenticationSchema>;
export type Sso = Settings["sso"];
export type Method = Settings["mfa"]["methods"][number];

export const METHOD_NAMES: Record<Method, string> = {
  email: "Email Verification",
  totp: "Authenticator App",
  sms: "SMS",
};

export const PROTOCOLS = {
  saml: { name: "SAML 2.0", providers: { okta: "Okta", onelogin: "OneLogin", other: "Other Provider" } },
  wsfed: { name: "WS-Federation", providers: { azure: "Windows Azure (Entra ID)", other: "Other Provider" } },
  oidc: { name: "OpenID Connect", providers: { google: "Google", other: "Other Provider" } },
};

/** A connection while it is typed. It keeps every protocol's fields, so that a look at another loses nothing. */
export interface Draft {
  protocol: keyof typeof PROTOCOLS;
  provider: string;
  signOnUrl: string;
  issuer: string;
  certificates: string[];
  metadataUrl: string;
  realm: string;
  clientId: string;
  clientSecret: string;
}

export const draftOf = ({ connection }: Sso): Draft => ({
  ...{ protocol: "saml", provider: "okta", signOnUrl: "", issuer: "", certificates: [""] },
  ...{ metadataUrl: "", realm: "", clientId: "", clientSecret: "" },
  ...JSON.parse(JSON.stringify(connection)),
});

/** The server takes the fields that the protocol has. */
export function changesOf({ clientSecret, certificates, ...fields }: Draft) {
  const filled = Object.fromEntries(Object.entries(fields).filter(([, text]) => text.trim()));
  return {
    connection: { ...filled, certificates: certificates.filter((text) => text.trim()) },
    clientSecret: (fields.protocol === "oidc" && clientSecret) || undefined,
  };
}

export interface Editing {
  settings: Settings;
  draft: Draft;
  change(changes: Partial<Draft>): void;
}

export const bind = ({ draft, change }: Editing, name: Exclude<keyof Draft, "certificates">) => ({
  value: draft[name],
  onChange: ({ target }: { target: { value: string } }) => change({ [name]: target.value }),
});
