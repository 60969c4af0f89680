import type { Database } from "../../platform/database.ts";
import { forbidden } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Actor, Caller } from "../access.ts";
import { audit } from "../audit.ts";
import { getMember } from "../members.ts";
import { objectionToReset } from "../resets.ts";
import { endUnqualifiedSignIns } from "../sign-ins.ts";
import { requireUsable } from "./delivery.ts";
import { forgetFactors, METHODS, type Method } from "./factors.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    mfaSettings: { organizationId: number; required: number; methods: string };
  }
}

interface MfaSettings {
  required: boolean;
  methods: Method[];
}

export async function readMfa(db: Database, organizationId: number): Promise<MfaSettings> {
  const row = await db
    .selectFrom("mfaSettings")
    .selectAll()
    .where("organizationId", "=", organizationId)
    .executeTakeFirst();
  return { required: Boolean(row?.required), methods: row ? JSON.parse(row.methods) : ["totp"] };
}

export async function storeMfa(tx: Database, actor: Actor, { required, methods }: MfaSettings): Promise<void> {
  const { organizationId } = actor;
  const before = await readMfa(tx, organizationId);
  const allowed = METHODS.filter((method) => methods.includes(method));
  const values = { organizationId, required: Number(required), methods: JSON.stringify(allowed) };
  await tx.replaceInto("mfaSettings").values(values).execute();
  const action = required === before.required ? "mfa.updated" : required ? "mfa.enabled" : "mfa.disabled";
  const signInsEnded = await endUnqualifiedSignIns(tx, organizationId);
  await audit(tx, actor, action, allowed.join(", "), { signInsEnded });
}

export function changeMfa(
  { db, settings }: Pick<Platform, "db" | "settings">,
  caller: Caller,
  changes: { required?: boolean | undefined; methods?: Method[] | undefined },
): Promise<void> {
  return db.transaction().execute(async (tx) => {
    const before = await readMfa(tx, caller.organizationId);
    const { required = before.required, methods = before.methods } = changes;
    if (required) for (const method of methods) requireUsable(settings, method);
    await storeMfa(tx, caller, { required, methods });
  });
}

export function resetMemberFactors(db: Database, caller: Caller, userId: number): Promise<void> {
  return db.transaction().execute(async (tx) => {
    const { email } = await getMember(tx, caller.organizationId, userId);
    const objection = await objectionToReset(tx, caller.organizationId, caller.userId, userId);
    if (objection) {
      throw forbidden(
        "reset_not_allowed",
        `${objection} The server's operator can run: hangar restore-access ${email}`,
      );
    }
    await forgetFactors(tx, userId);
    await audit(tx, caller, "member.factors_reset", String(userId), { email });
  });
}
