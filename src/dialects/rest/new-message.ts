import { z } from "zod";
import { labelsSchema } from "../../platform/labels.ts";
import { id, messageText, optional } from "./schemas.ts";

export const filesSchema = z.array(z.string().min(1)).max(20);
export const deliverySchema = z.enum(["queue", "steer"]);

/** A steering message joins a run that has settled these already. */
const OF_A_WHOLE_RUN = ["labels", "files", "model", "outputSchema"] as const;

export const newMessageSchema = z
  .object({
    message: messageText,
    sessionId: optional(id).describe("Without it, a new session begins."),
    user: optional(id).describe(
      "The end user that the message is from. A name of another realm, such as user:1, needs members:write.",
    ),
    labels: optional(labelsSchema).describe("Names of your own for its run."),
    whenReady: optional(z.boolean()).describe("Queues it for an agent that is still PROVISIONING."),
    files: optional(filesSchema).describe("Paths in the workspace. Pictures reach the model as pictures."),
    model: optional(z.string().min(1).max(300)).describe("For this run alone, in place of the agent's."),
    outputSchema: optional(z.record(z.string(), z.unknown())).describe(
      "A JSON Schema. The run then has a result that fits it, or fails.",
    ),
    delivery: optional(deliverySchema).describe("steer gives it to the session's running run, if there is one."),
  })
  .superRefine((body, context) => {
    if (body.delivery !== "steer") return;
    const refuse = (field: string, message: string) => context.addIssue({ code: "custom", path: [field], message });
    if (body.sessionId === undefined) refuse("sessionId", 'delivery "steer" needs the session to steer');
    for (const field of OF_A_WHOLE_RUN) {
      if (body[field] !== undefined) refuse(field, 'it holds for a whole run, so it cannot go with delivery "steer"');
    }
  });
