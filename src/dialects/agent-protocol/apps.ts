import type { Actor } from "../../accounts/access.ts";
import type { AppDefinition } from "../../catalog/apps/schema.ts";
import { type AppVersion, addVersion, findApp, placeOf } from "../../catalog/apps/store.ts";
import { createTurns } from "../../platform/concurrency.ts";
import type { Database } from "../../platform/database.ts";
import { conflict, notFound } from "../../platform/errors.ts";
import { protocolIdFrom } from "./ids.ts";

const NUMBER_DIGITS = 12;

/** It ends in the app's number, so every app has one without a table to say so. */
export const publicIdOf = (id: number) =>
  protocolIdFrom("aa", id).slice(0, -NUMBER_DIGITS) + id.toString(16).padStart(NUMBER_DIGITS, "0");

function numberIn(reference: string): number | undefined {
  if (/^\d{1,15}$/.test(reference)) return Number(reference);
  const id = Number.parseInt(reference.slice(-NUMBER_DIGITS), 16);
  return publicIdOf(id) === reference.toLowerCase() ? id : undefined;
}

/** By either id, or else by name or slug. */
export const findAppBy = (db: Database, organizationId: number, reference: string) =>
  findApp(db, organizationId, numberIn(reference) ?? reference);

export async function getAppBy(db: Database, organizationId: number, reference: string): Promise<AppVersion> {
  const app = await findAppBy(db, organizationId, reference);
  if (!app) throw notFound("app", reference);
  return app;
}

export function createAppMaker(db: Database) {
  const turns = createTurns();

  /** The app answers at once, from its description. An import of the same name gives it its next version. */
  return (actor: Actor, fields: { name: string; description: string; icon: AppDefinition["icon"] }) =>
    turns.take(String(actor.organizationId), async () => {
      const { name, description } = fields;
      const definition = { ...fields, options: [{ systemPrompt: `You are ${name}.\n\n${description}` }] };
      if (await placeOf(db, actor.organizationId, definition)) {
        throw conflict("app_exists", `An app named "${name}" already exists.`);
      }
      const nothing = { toolIds: [], functionIds: [], knowledgeBaseIds: [], tables: [] };
      const { id } = await addVersion(db, actor, definition, [nothing]);
      return getAppBy(db, actor.organizationId, String(id));
    });
}
