import { z } from "zod";
import { chooseScope } from "../../accounts/secrets/scopes.ts";
import { cipherFor, secretsIn } from "../../accounts/secrets/secrets.ts";
import { findPersona } from "../../catalog/apps/personas.ts";
import type { Block } from "../../catalog/dsl/dsl.ts";
import type { Detail } from "../../catalog/dsl/report.ts";
import { forbidden, HangarError, invalid } from "../../platform/errors.ts";
import type { Adapter } from "./adapter.ts";
import { fieldsOf, MASK, maskValues, type Values } from "./config.ts";
import type { Author, InstanceChanges } from "./instances/changes.ts";
import { type Instance, listInstances } from "./instances/store.ts";
import { parseTarget } from "./instances/targets.ts";
import { MAX_INSTANCES } from "./limits.ts";
import type { Parts } from "./parts.ts";
import { ADAPTERS, getAdapter } from "./registry.ts";

const secretReference = z.strictObject({
  secret: z.string().describe("The name of a secret that is not injected."),
  scope: z.string().optional().describe("The scope that holds it, if it is not at the organization's level."),
});

const channelSchema = z.object({
  name: z.string().trim().min(1).max(100),
  type: z.enum(ADAPTERS.map(({ id }) => id)),
  target: z
    .string()
    .trim()
    .min(1)
    .max(400)
    .optional()
    .describe("An app's name, or workflow::name, function::name or an agent's id."),
  config: z.record(z.string(), z.union([z.string(), z.number(), z.boolean(), secretReference])),
});
type Definition = z.infer<typeof channelSchema>;

const DETAIL_TYPES = { app: "agent", function: "tool", workflow: "workflow" };

async function readSecret(
  { db, vault }: Pick<Parts, "db" | "vault">,
  organizationId: number,
  field: string,
  reference: z.infer<typeof secretReference>,
) {
  const { secret: key, scope } = reference;
  const place = { organizationId, scopeId: await chooseScope(db, organizationId, { scope }) };
  const row = await secretsIn(db, place).select(["sealed", "inject"]).where("key", "=", key).executeTakeFirst();
  if (!row)
    throw invalid("invalid_config", `config.${field}: there is no secret ${key}. Create it with inject: false.`);
  if (row.inject)
    throw invalid("invalid_config", `config.${field}: agents can read ${key}. Save it with inject: false.`);
  return (await cipherFor(vault, place)).open(key, row.sealed);
}

/** A file is shared and committed, so a credential is never written in it. And a field that is shown never takes one. */
async function resolve(
  parts: Pick<Parts, "db" | "vault">,
  organizationId: number,
  adapter: Adapter,
  config: Definition["config"],
) {
  const values: Values = {};
  for (const [name, value] of Object.entries(config)) {
    const secret = fieldsOf(adapter).find((field) => field.name === name)?.secret;
    if (secret === false && typeof value === "object")
      throw invalid("invalid_config", `config.${name}: this is no credential, so give its value.`);
    if (secret && typeof value !== "object" && value !== MASK)
      throw invalid("invalid_config", `config.${name}: give a credential by name, as {"secret": "NAME"}.`);
    values[name] = typeof value === "object" ? await readSecret(parts, organizationId, name, value) : value;
  }
  return values;
}

/** By name, which means the same in another installation. */
async function portableTarget(
  { db, automation }: Pick<Parts, "db" | "automation">,
  { organizationId, target }: Instance,
) {
  const parsed = target === null ? undefined : parseTarget(target);
  if (!parsed) return {};
  if ("app" in parsed) {
    const persona = await findPersona(db, organizationId, parsed.app);
    if (!persona) return { target: parsed.app };
    const index = /_[1-9]\d*/.exec(persona.id)?.[0] ?? "";
    return { target: `app::${persona.app.definition.name}${index}`, appId: persona.app.id };
  }
  const found = await automation.describeCallee(organizationId, parsed).catch(() => undefined);
  return { target: found ? `${Object.keys(parsed)[0]}::${found.name}` : String(target) };
}

export function channelsBlock(
  parts: Pick<Parts, "db" | "automation" | "vault">,
  changes: InstanceChanges,
): Block<Definition[]> {
  async function importOne(author: Author, definition: Definition, dryRun: boolean, earlier: Detail[]) {
    const { organizationId } = author;
    const { name, target = null } = definition;
    const adapter = getAdapter(definition.type);
    const draft = { adapter, name, target, config: await resolve(parts, organizationId, adapter, definition.config) };
    const alike = (await listInstances(parts, organizationId)).filter(
      (one) => one.adapter === adapter && one.name === name,
    );
    // Another admin's is refused. A second instance with its token would fight it for the messages.
    const existing = alike.find(({ userId }) => userId === author.userId) ?? alike[0];
    const status = existing ? "updated" : "imported";
    if (dryRun) {
      const [kind] = Object.keys(target === null ? {} : parseTarget(target)) as (keyof typeof DETAIL_TYPES)[];
      const mayBeComing = earlier.some(
        (detail) => detail.type === (kind && DETAIL_TYPES[kind]) && detail.status !== "error",
      );
      await changes.check(author, draft, existing).catch((error) => {
        if (!mayBeComing || error.code !== "invalid_target") throw error;
      });
      return { status } as const;
    }
    const saved = await (existing ? changes.update(author, existing.id, draft) : changes.create(author, draft));
    const warning = [saved.platformError, saved.warning].filter(Boolean).join(" ") || undefined;
    return { status, id: String(saved.id), warning } as const;
  }

  return {
    key: "channels",
    schema: z.array(channelSchema).max(MAX_INSTANCES),

    async import({ userId, ...actor }, definitions, { dryRun, earlier }) {
      const details: Detail[] = [];
      for (const definition of definitions) {
        const head = { name: definition.name, type: "channel" };
        try {
          if (userId === null) throw forbidden("forbidden", "A channel needs an owner, so import it as a member.");
          details.push({ ...head, ...(await importOne({ ...actor, userId }, definition, dryRun, earlier)) });
        } catch (error) {
          if (!(error instanceof HangarError)) throw error;
          details.push({ ...head, status: "error", error: error.message });
        }
      }
      return details;
    },

    async export(organizationId, onlyApp) {
      const definitions: Definition[] = [];
      for (const instance of await listInstances(parts, organizationId)) {
        const { name, type, adapter, values } = instance;
        const { target, appId } = await portableTarget(parts, instance);
        const config = maskValues(adapter, values) as Definition["config"];
        if (onlyApp === undefined || onlyApp === appId) definitions.push({ name, type, target, config });
      }
      return definitions.length > 0 ? definitions : undefined;
    },
  };
}
