import { z } from "zod";
import { id } from "../../../rest/schemas.ts";

export const status = z.enum(["idle", "busy", "error", "terminated"]);
export const output = z.array(z.object({ type: z.literal("text"), content: z.string() }));

export const sessionFacts = z.object({
  status,
  userReference: z.string(),
  sessionReference: z.string(),
  userId: id,
  sessionId: id,
  appId: id,
  attachments: z.array(z.object({ fileId: id, isActive: z.boolean(), fileName: z.string(), mimetype: z.string() })),
});

const profile = z.object({
  url: z.string(),
  idpName: z.string(),
  isAuthorized: z.boolean(),
  sso_type: z.literal("oauth2"),
});
export const events = z.array(
  z.object({ type: z.literal("IDP_Redirect"), content: z.object({ auth_profiles: z.array(profile) }) }),
);

export const runReply = z.object({
  messageId: id,
  output,
  sessionInfo: sessionFacts.extend({ runId: id }),
  events: events.optional(),
  debug: z.array(z.object({ type: z.literal("thought"), content: z.string() })).optional(),
});

export const acknowledgement = z.object({
  status: z.literal("processing"),
  runId: id,
  sessionId: id,
  message: z.string(),
  events: events.optional(),
});
