import { z } from "zod";
import { type Caller, denial } from "../../accounts/access.ts";
import { findSecret, isBoundTo } from "../../accounts/secrets/bound.ts";
import type { Place } from "../../accounts/secrets/secrets.ts";
import type { Repository } from "../../agents/options.ts";
import { normalHost } from "../../platform/addresses.ts";
import { forbidden, invalid } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { REPOSITORY_URL } from "../../sandbox/link/processes.ts";

type Store = Pick<Platform, "db" | "vault">;

/** What `git check-ref-format` refuses, and a first character that git would read as an option or a forced fetch. */
const NOT_A_REF = /^[-+/.]|^@$|[\p{Cc} ~^:?*[\\]|\.\.|@\{|\/[/.]|\.lock(\/|$)|[/.]$/u;

export const refSchema = z
  .string()
  .trim()
  .min(1)
  .max(250)
  .refine((ref) => !NOT_A_REF.test(ref) && ref.isWellFormed(), "expected a name that git allows, such as fix/login");

export const branchSchema = refSchema.refine(
  (name) => name !== "HEAD" && !name.startsWith("refs/"),
  "expected a branch's own name, such as fix/login",
);

function urlFault(text: string): string | undefined {
  if (!/^https?:\/\/\S+$/i.test(text) || !URL.canParse(text))
    return "expected an https:// or http:// URL; SSH and local paths are not supported";
  const { username, password, search, hash } = new URL(text);
  if (username || password) return "leave the login out of the URL, and give username and secret";
  return search || hash ? "expected no ? or # in the URL; name a branch in ref" : undefined;
}

export const repositorySchema = z.strictObject({
  url: z
    .string()
    .trim()
    .max(2000)
    .superRefine((text, context) => {
      const message = urlFault(text);
      if (message) context.addIssue({ code: "custom", message });
    }),
  ref: refSchema.optional().describe("A branch, a tag or a commit. Without it, the default branch."),
  secret: z.string().min(1).max(200).optional().describe("The name of the secret that holds its token or password."),
  username: z
    .string()
    .regex(/^[^:\p{Cc}]{1,200}$/u, "expected a name without a colon")
    .optional()
    .describe("For a host that wants one with the secret."),
  provider: z.enum(["github", "gitlab"]).optional().describe("For pull requests on a host of your own."),
});

/** The repository's token or password, as it is now. */
export async function credentialOf(store: Store, place: Place, { url, secret: key }: Repository) {
  if (key === undefined) return undefined;
  const secret = await findSecret(store, place, key);
  // The name is not repeated: people do paste the token itself there.
  if (!secret) {
    const where = place.scopeId ? "the agent's scope" : "the organization";
    throw invalid("unknown_secret", `repository.secret must be the name of a secret of ${where}, and is not.`);
  }
  const host = normalHost(new URL(url).hostname);
  if (secret.hosts.length > 0 && !isBoundTo(secret.hosts, host))
    throw invalid("secret_not_for_host", `${key} is bound to ${secret.hosts.join(", ")}, and not to ${host}.`);
  return { ...secret, value: secret.value.trim() };
}

/** Naming a secret sends it to the URL, so a caller must not reach one that no agent of theirs could. */
export async function checkRepository(store: Store, caller: Caller, scopeId: string | null, repository: Repository) {
  const secret = await credentialOf(store, { organizationId: caller.organizationId, scopeId }, repository);
  if (!secret || secret.inject || secret.hosts.length > 0 || !denial(caller, "secrets:write")) return;
  throw forbidden(
    "secret_not_for_host",
    `${repository.secret} is kept from agents. An admin can allow it for this repository by giving it hosts.`,
  );
}

/** What git said, with the address that the caller knows. */
export const reasonOf = (stderr: string, repository: Repository | undefined) =>
  stderr
    .replaceAll(REPOSITORY_URL, () => repository?.url ?? "origin")
    .replace(/^hint:.*\n?/gm, "")
    .trim()
    .slice(-2000);
