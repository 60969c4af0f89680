import type { Outbound } from "../../platform/outbound.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Addresses } from "./addresses.ts";
import type { Connection } from "./connections.ts";
import type { SsoSettings } from "./store.ts";

export type SsoPlatform = Pick<Platform, "db" | "vault" | "settings" | "log" | "publicUrl"> & { outbound: Outbound };

/** How far a provider's clock may be from ours. */
export const CLOCK_TOLERANCE_MS = 180_000;

/** One organization's side of one exchange with its provider. */
export interface Exchange<Kind extends Connection = Connection> {
  platform: SsoPlatform;
  sso: SsoSettings;
  connection: Kind;
  addresses: Addresses;
}

/** Whom a provider vouches for. */
export interface Identity {
  email: string | undefined;
  name: string | undefined;
  /** Remembered until it expires, so that it works once. */
  assertion?: { id: string; expiresAt: number };
  /** The ticket that the signed part answers. */
  answers?: string;
  /** The provider began this sign-in, so there need be no ticket. */
  unsolicited?: boolean;
}

export interface Protocol<Kind extends Connection = Connection> {
  /** Where the browser goes. The provider hands `ticket` back. */
  signInUrl(exchange: Exchange<Kind>, ticket: string): Promise<string>;
  /** Throws a refusal unless the reply is the provider's own, and meant for this organization, now. */
  identify(exchange: Exchange<Kind>, reply: URLSearchParams): Promise<Identity>;
}

/** Each is loaded at first use, with its libraries. */
const PROTOCOLS = {
  saml: () => import("./saml.ts"),
  wsfed: () => import("./wsfed.ts"),
  oidc: () => import("./oidc.ts"),
};

export const protocolOf = ({ protocol }: Connection): Promise<Protocol> => PROTOCOLS[protocol]();
