import type { Actor } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import type { AppVersion } from "../../catalog/apps/store.ts";
import type { Database } from "../../platform/database.ts";
import { conflict, HangarError, invalid, notFound } from "../../platform/errors.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    appEnvironments: {
      appId: number;
      name: string;
      version: number;
      previousVersion: number | null;
      updatedAt: number;
    };
  }
}

export interface Environment {
  /** As it is now, whatever the environment pins. */
  app: AppVersion;
  name: string;
  /** Null in `draft`, which follows the latest import. */
  version: number | null;
}

export const DRAFT = "draft";
const MAX_ENVIRONMENTS = 50;

const pinsOf = (db: Database, { id }: AppVersion) =>
  db.selectFrom("appEnvironments").selectAll().where("appId", "=", id).orderBy("name").execute();

export async function listEnvironments(db: Database, app: AppVersion) {
  const { version, updatedAt } = app;
  return [{ name: DRAFT, version, previousVersion: null, updatedAt }, ...(await pinsOf(db, app))];
}

export async function getEnvironment(db: Database, app: AppVersion, name: string): Promise<Environment> {
  if (name === DRAFT) return { app, name, version: null };
  const all = await listEnvironments(db, app);
  const found = all.find((one) => one.name === name);
  if (found) return { app, name, version: found.version };
  const names = all.map((one) => one.name).join(", ");
  throw new HangarError(404, "environment_not_found", `The app has no environment "${name}". It has: ${names}.`);
}

/** Makes the environment or moves it, forwards or back. */
export function pinEnvironment(db: Database, actor: Actor, app: AppVersion, name: string, version: number) {
  if (name.toLowerCase() === DRAFT) {
    throw invalid("draft_is_latest", "draft is always the latest version. Pin one under another name.");
  }
  if (version > app.version) {
    throw invalid("unknown_version", `The app has no version ${version}. Its latest is ${app.version}.`);
  }
  return db.transaction().execute(async (tx) => {
    const pins = await pinsOf(tx, app);
    const before = pins.find((pin) => pin.name.toLowerCase() === name.toLowerCase());
    if (before && before.name !== name) {
      throw conflict("environment_exists", `"${name}" differs from the environment "${before.name}" only in case.`);
    }
    if (before?.version === version) return before;
    if (!before && pins.length >= MAX_ENVIRONMENTS) {
      throw invalid("too_many_environments", `An app can have ${MAX_ENVIRONMENTS} environments. Delete one first.`);
    }
    const pin = { appId: app.id, name, version, previousVersion: before?.version ?? null, updatedAt: Date.now() };
    await tx.replaceInto("appEnvironments").values(pin).execute();
    await audit(tx, actor, "app.environment_set", String(app.id), { name, version, from: pin.previousVersion });
    return pin;
  });
}

export function deleteEnvironment(db: Database, actor: Actor, app: AppVersion, name: string): Promise<void> {
  if (name === DRAFT) throw invalid("draft_is_latest", "draft cannot be deleted.");
  return db.transaction().execute(async (tx) => {
    await tx
      .deleteFrom("appEnvironments")
      .where((row) => row.and({ appId: app.id, name }))
      .returning("name")
      .executeTakeFirstOrThrow(() => notFound("environment", name));
    await audit(tx, actor, "app.environment_deleted", String(app.id), { name });
  });
}
