import { type Caller, denial } from "../accounts/access.ts";
import { forbidden } from "../platform/errors.ts";

/** Who vouches for an end user's id, and what the id is. A way in that knows its own people adds a realm here. */
export interface Realms {
  /** A member or a token, with `user`. */
  named: "the name that was given";
  member: "a member's id, in the API and the console";
  identity: "a member's id, on a channel that knows their account";
  channel: "a channel's type and a sender's pseudonym";
  app: "an app's id and an Agent Protocol userReference";
  key: "a published key's id, and the name that its holder gave, if any";
  link: "a link's id, for whoever holds it";
  session: "a session's id, for a visitor who is known by nothing else";
  workflow: "a workflow's id, when nobody started it";
  trigger: "a trigger's id";
}

export type Realm = keyof Realms;

/** Whom a run acts for. Workspaces of `per-user` apps and OAuth grants belong to one. */
export interface EndUser {
  realm: Realm;
  id: string;
}

const CHANNEL_TYPES =
  "baileys-whatsapp|cron|discord|email|gmail|google-workspace|http-webhook|mattermost|odoo-events|slack|teams|telegram|twilio-sms|whatsapp";

/**
 * Grants are sealed under these spellings, and functions read them as `f.endUser`, so they never change. Nor does the
 * list grow, which would take names away from `named`: every other realm and channel type has the long form.
 */
const SHORT_FORMS: { realm: Realm; prefix: string; id: RegExp }[] = [
  { realm: "member", prefix: "user:", id: /^\d+$/ },
  { realm: "identity", prefix: "member:", id: /^\d+$/ },
  { realm: "app", prefix: "app:", id: /^\d+:/ },
  { realm: "workflow", prefix: "workflow:", id: /^\d+$/ },
  { realm: "trigger", prefix: "trigger:", id: /^\d+$/ },
  { realm: "key", prefix: "", id: /^key_[\da-f]{24}(:|$)/ },
  { realm: "session", prefix: "", id: /^ses_[\da-f]{24}$/ },
  { realm: "channel", prefix: "", id: new RegExp(`^(${CHANNEL_TYPES}):[\\w-]{22}$`) },
];
const LONG_FORM = /^hangar:([a-z-]+):(.*)$/s;

export function parseEndUser(name: string): EndUser {
  const [, realm, id] = LONG_FORM.exec(name) ?? [];
  if (id !== undefined) return { realm: realm as Realm, id };
  const form = SHORT_FORMS.find(({ prefix, id }) => name.startsWith(prefix) && id.test(name.slice(prefix.length)));
  return form ? { realm: form.realm, id: name.slice(form.prefix.length) } : { realm: "named", id: name };
}

export const isSameEndUser = (one: EndUser, other: EndUser) => one.realm === other.realm && one.id === other.id;

/** An end user as one text, for tables and for functions. No two have the same. */
export function nameOf(user: EndUser): string {
  const short = (SHORT_FORMS.find(({ realm }) => realm === user.realm)?.prefix ?? "") + user.id;
  return isSameEndUser(parseEndUser(short), user) ? short : `hangar:${user.realm}:${user.id}`;
}

/** Of a run or a session. Undefined only for one from before they were recorded. */
export const endUserOf = ({ endUser }: { endUser: string | null }) =>
  endUser === null ? undefined : parseEndUser(endUser);

export const asEndUser = ({ userId }: { userId: number }): EndUser => ({ realm: "member", id: String(userId) });

type Member = Pick<Caller, "userId" | "role" | "scopes">;

export const mayCrossRealms = (caller: Member) => denial(caller, "members:write") === undefined;

/** A member speaks for themselves and for any plain name. Everyone else has proved who they are in some other way. */
export function mayActFor(caller: Member, { realm, id }: EndUser): boolean {
  const isSelf = (realm === "member" || realm === "identity") && id === String(caller.userId);
  return realm === "named" || isSelf || mayCrossRealms(caller);
}

/** The end user that a request names with `user`, or else its caller. */
export function chosenEndUser(caller: Member, name: string | undefined): EndUser {
  const user = name === undefined ? asEndUser(caller) : parseEndUser(name);
  if (mayActFor(caller, user)) return user;
  throw forbidden(
    "realm_not_allowed",
    `user: "${name}" names an end user of the realm "${user.realm}", and acting for one needs an admin's members:write. ` +
      "Give your own users plain names.",
  );
}
