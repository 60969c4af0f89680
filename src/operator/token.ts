import { asHost } from "../accounts/bootstrap.ts";
import { findOwner } from "../accounts/organizations.ts";
import { createToken } from "../accounts/tokens.ts";
import { SetupError } from "../platform/errors.ts";
import type { Settings } from "../platform/settings.ts";
import { withInstallation } from "./installation.ts";

/** A new API token for an organization's owner, for an operator who is locked out. */
export function issueToken(settings: Settings, { label, organization }: { label: string; organization?: string }) {
  if (label.trim() === "" || label.length > 100) throw new SetupError("--label takes 1 to 100 characters.");
  if (organization !== undefined && !/^\d+$/.test(organization)) {
    throw new SetupError(`--organization takes an organization's number, not "${organization}".`);
  }
  return withInstallation(settings, async ({ db }) => {
    const owner = await findOwner(db, organization === undefined ? undefined : Number(organization));
    if (owner) return (await createToken(db, asHost(owner), { label })).token;
    throw new SetupError(
      organization
        ? `There is no organization ${organization}.`
        : "There is no organization yet. Start the server once.",
    );
  });
}
