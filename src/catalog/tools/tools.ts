import type { Actor } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import type { Database } from "../../platform/database.ts";
import { notFound } from "../../platform/errors.ts";
import type { Jobs } from "../../platform/jobs.ts";
import type { Outbound } from "../../platform/outbound.ts";
import type { Platform } from "../../platform/platform.ts";
import { createRunners } from "../../sandbox/runner/runners.ts";
import type { Runtime } from "../../sandbox/runtime.ts";
import { createCalls } from "./call.ts";
import type { Values } from "./fields.ts";
import type { ToolDefinition } from "./schema.ts";
import { findMember, listMembers, listTools, type Member, pick, type Reference, writeTool } from "./store.ts";
import { keepSecretDefaults, storedUserValues, withoutSecretDefaults, writeUserValues } from "./user-fields.ts";

declare module "../../platform/jobs.ts" {
  interface JobKinds {
    /** Registers a trigger if need be, and polls it. */
    "trigger.tend": { organizationId: number; id: number };
  }
}

export type Tools = Awaited<ReturnType<typeof createTools>>;

const NO_SANDBOX = "The local runtime has no sandbox: this tool's code runs on the server's machine, as its user.";

function warningsFor({ functions = [], triggers = [] }: ToolDefinition, { isolates }: Runtime): string[] {
  const hasCode =
    functions.some(({ callCode }) => callCode) ||
    triggers.some(({ registrationCallCode, checkCallCode }) => registrationCallCode ?? checkCallCode);
  const dormant = triggers.filter(({ target }) => !target);
  return [
    ...(hasCode && !isolates ? [NO_SANDBOX] : []),
    ...dormant.map(({ name }) => `The trigger ${name} does nothing until it has a target.`),
  ];
}

export async function createTools(
  parts: Pick<Platform, "db" | "vault" | "settings" | "log" | "addresses" | "publicUrl"> & {
    runtime: Runtime;
    outbound: Outbound;
    jobs: Jobs;
  },
) {
  const { db, vault, jobs, runtime } = parts;
  const runners = await createRunners(parts);

  const tend = (tx: Database, { organizationId, id }: Pick<Member, "organizationId" | "id">, at?: number) =>
    jobs.add(tx, { kind: "trigger.tend", key: String(id), organizationId, payload: { organizationId, id } }, at);

  const find = async (organizationId: number, reference: Reference) =>
    pick(await listTools(db, organizationId, reference), reference);

  async function get(organizationId: number, reference: Reference) {
    const tool = await find(organizationId, reference);
    if (!tool) throw notFound("tool", reference);
    return tool;
  }

  const getter =
    <Kind extends "function" | "trigger">(kind: Kind) =>
    async (organizationId: number, reference: Reference) => {
      const member = await findMember(db, organizationId, kind, reference);
      if (!member) throw notFound(kind, reference);
      return member;
    };

  return {
    ...createCalls(parts, runners),
    open: runners.open,
    close: runners.close,
    tend,
    find,
    get,
    list: (organizationId: number) => listTools(db, organizationId),
    getFunction: getter("function"),
    getTrigger: getter("trigger"),
    findFunction: (organizationId: number, reference: Reference) =>
      findMember(db, organizationId, "function", reference),
    listTriggers: (organizationId: number) => listMembers(db, organizationId, "trigger"),

    /** Those whose name, tool or description has every word of `query`. */
    async searchFunctions(organizationId: number, query = "") {
      const words = query.toLowerCase().split(/\s+/);
      return (await listMembers(db, organizationId, "function")).filter(({ name, toolName, definition }) => {
        const text = `${name} ${toolName} ${definition.description}`.toLowerCase();
        return words.every((word) => text.includes(word));
      });
    },

    async save(actor: Actor, definition: ToolDefinition) {
      const { organizationId } = actor;
      const { functions = [], triggers = [] } = definition;
      const key = await vault.organizationKey(organizationId);
      const saved = await db.transaction().execute(async (tx) => {
        const { id, status } = await writeTool(tx, organizationId, {
          ...definition,
          functions: functions.map(withoutSecretDefaults),
          triggers: triggers.map(withoutSecretDefaults),
        });
        for (const [place, fn] of (await listMembers(tx, organizationId, "function", { toolId: id })).entries()) {
          await keepSecretDefaults(tx, key, fn, functions[place]?.userFields);
        }
        for (const [place, trigger] of (await listMembers(tx, organizationId, "trigger", { toolId: id })).entries()) {
          await keepSecretDefaults(tx, key, trigger, triggers[place]?.userFields);
          await tend(tx, trigger);
        }
        await audit(tx, actor, `tool.${status}`, String(id), { name: definition.name });
        return { id, status };
      });
      const warning = warningsFor(definition, runtime).join(" ");
      return { ...saved, ...(warning && { warning }) };
    },

    async remove(actor: Actor, reference: Reference): Promise<void> {
      const { id, name } = await get(actor.organizationId, reference);
      await db.transaction().execute(async (tx) => {
        await tx.deleteFrom("tools").where("id", "=", id).execute();
        await audit(tx, actor, "tool.deleted", String(id), { name });
      });
    },

    async removeTrigger(actor: Actor, { id, name }: Member<"trigger">): Promise<void> {
      await db.transaction().execute(async (tx) => {
        await tx.deleteFrom("toolMembers").where("id", "=", id).execute();
        await audit(tx, actor, "trigger.deleted", String(id), { name });
      });
    },

    /** For some members of one tool. A trigger among them then registers with its new values. */
    async setUserFields(actor: Actor, { functions = [], triggers = [] }: Members, values: Values): Promise<void> {
      const members = [...functions, ...triggers];
      const key = await vault.organizationKey(actor.organizationId);
      await db.transaction().execute(async (tx) => {
        await writeUserValues(tx, key, members, values);
        for (const trigger of triggers) await tend(tx, trigger);
        const details = { of: members.map(({ name }) => name), fields: Object.keys(values) };
        await audit(tx, actor, "tool.user_fields_set", String(members[0]?.toolId), details);
      });
    },

    /** The names of the user fields that have a stored value. */
    userFieldsSet: async (member: Member) =>
      Object.keys(await storedUserValues(db, await vault.organizationKey(member.organizationId), member)),
  };
}

type Members = { functions?: Member[]; triggers?: Member[] };
