import { recall, remember } from "../../platform/database.ts";
import { conflict, HangarError, messageOf, notFound } from "../../platform/errors.ts";
import { sha256 } from "../../platform/ids.ts";
import type { PageRequest } from "../../platform/paging.ts";
import { idIn, type Trigger } from "../tools/store.ts";
import type { Invoker } from "../workflows/callees.ts";
import { type Arrival, addEvents, findEvent, listEvents } from "./events.ts";
import { fireEvents } from "./firing.ts";
import { ownersOfTriggers, stateOf } from "./state.ts";
import { type TriggerParts, tendTriggers } from "./tending.ts";

export const TRIGGER_STATUSES = ["dormant", "starting", "active", "failing"] as const;

const CALLBACK_BASE = "trigger callback base";

export function createTriggers(
  parts: Pick<TriggerParts, "db" | "jobs" | "publicUrl" | "tools" | "vault">,
  invoker: Invoker,
) {
  const { db, vault, jobs, tools, publicUrl } = parts;

  /** Derived, so there is nothing to store. No id is given twice, so a deleted trigger's address stays dead. */
  const secretOf = async ({ organizationId, id }: Pick<Trigger, "organizationId" | "id">) =>
    (await vault.organizationKey(organizationId)).sign(`trigger callback ${id}`);

  async function callbackOf(trigger: Trigger) {
    const secret = await secretOf(trigger);
    return { secret, url: `${publicUrl()}/api/triggers/${trigger.id}/${secret}` };
  }

  tendTriggers(parts, callbackOf);
  fireEvents(parts, invoker);

  return {
    callbackOf,
    listEvents: (trigger: Trigger, page: PageRequest) => listEvents(db, trigger, page),

    async getEvent(trigger: Trigger, id: string) {
      const event = await findEvent(db, trigger, id);
      if (!event) throw notFound("event", id);
      return event;
    },

    /** The trigger that a callback address belongs to. */
    async authenticate(id: string, secret: string): Promise<Trigger> {
      const [owner] = await ownersOfTriggers(db, idIn(id) ?? 0);
      // Hashed, so that the time which the comparison takes tells nothing about the secret.
      if (owner && sha256(secret) === sha256(await secretOf(owner)))
        return tools.getTrigger(owner.organizationId, owner.id);
      throw new HangarError(404, "trigger_not_found", "No trigger has this callback address.");
    },

    /** Returns the event's id once it is stored. */
    async receive(trigger: Trigger, arrival: Arrival): Promise<string> {
      if (!trigger.definition.target) throw conflict("no_target", `The trigger ${trigger.name} has no target.`);
      return String(await db.transaction().execute((tx) => addEvents(tx, jobs, trigger, [arrival])));
    },

    async healthOf(trigger: Trigger) {
      const { target, registrationCallCode, checkCallCode } = trigger.definition;
      const { registeredAs, checkedAt, ...state } = await stateOf(db, trigger);
      if (!target) return { status: "dormant" as const, error: null, checkedAt };
      const error =
        state.error ?? (await invoker.describeCallee(trigger.organizationId, target).then(() => null, messageOf));
      const isStarting = (registrationCallCode && !registeredAs) || (checkCallCode && !checkedAt);
      return { status: error ? "failing" : isStarting ? "starting" : "active", error, checkedAt } as const;
    },

    /** Has every trigger register again if the server has moved. */
    async open() {
      if ((await recall(db, CALLBACK_BASE)) === publicUrl()) return;
      await db.transaction().execute(async (tx) => {
        for (const trigger of await ownersOfTriggers(tx)) await tools.tend(tx, trigger);
        await remember(tx, CALLBACK_BASE, publicUrl());
      });
    },
  };
}
