import { createContext, use } from "react";
import type { z } from "zod";
import type { Right } from "../../../accounts/access.ts";
import type { stateSchema } from "../../../dialects/console/schemas.ts";

export type State = z.infer<typeof stateSchema>;
export type Account = NonNullable<State["account"]>;

interface SignedIn extends Account {
  sendsMail: boolean;
  /** The one that this tab works in. */
  organization: Account["organizations"][number];
  may(right: Right): boolean;
  switchTo(organizationId: number): Promise<void>;
}

export const AccountContext = createContext<SignedIn | undefined>(undefined);
export const useAccount = () => use(AccountContext) as SignedIn;
