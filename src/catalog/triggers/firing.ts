import { HangarError } from "../../platform/errors.ts";
import { nameOf } from "../../runs/end-users.ts";
import { isValues, type Values } from "../tools/fields.ts";
import { findMember, type Trigger } from "../tools/store.ts";
import type { Invoker } from "../workflows/callees.ts";
import { endEvent, findEvent } from "./events.ts";
import type { TriggerParts } from "./tending.ts";

/** The server was too busy to begin, which is no fault of the event. */
const PASSING_STATUSES = [429, 503];

function inputsOf({ name, toolName }: Trigger, id: string, payload: unknown): Values {
  const own = isValues(payload) ? payload : typeof payload === "string" ? { message: payload } : { value: payload };
  return { message: `The trigger ${name} fired.`, sender: `${toolName}/${name}`, sessionId: id, ...own };
}

/** Hands each stored event to its trigger's target. */
export function fireEvents({ db, jobs }: Pick<TriggerParts, "db" | "jobs">, { invoke }: Invoker) {
  jobs.handle("trigger.fire", {
    attempts: 12,
    async run({ organizationId, triggerId, id }, signal) {
      const trigger = await findMember(db, organizationId, "trigger", triggerId);
      const event = trigger && (await findEvent(db, trigger, id));
      if (!trigger || event?.status !== "pending") return;
      const { target } = trigger.definition;
      if (!target) return void (await endEvent(db, id, { error: "The trigger no longer has a target." }));

      const standIn = { realm: "trigger", id: String(triggerId) } as const;
      const actor = { organizationId, userId: null, via: nameOf(standIn) };
      const inputs = inputsOf(trigger, id, JSON.parse(event.payload));
      try {
        // With its number, since an event that was pruned can come again under the same id.
        const result = await invoke(actor, target, inputs, {
          id: `${id} ${event.seq}`,
          sessionId: id,
          standIn,
          signal,
        });
        await endEvent(db, id, { result: JSON.stringify(result) });
      } catch (error) {
        if (signal.aborted || !(error instanceof HangarError) || PASSING_STATUSES.includes(error.status)) throw error;
        await endEvent(db, id, { error: error.message });
      }
    },
    giveUp: ({ id }, error) =>
      endEvent(db, id, { error: error instanceof HangarError ? error.message : "The server's log has the cause." }),
  });
}
