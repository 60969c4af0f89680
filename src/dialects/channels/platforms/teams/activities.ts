import { z } from "zod";
import type { Inbound, IncomingFile } from "../../adapter.ts";

export interface TeamsAddress {
  serviceUrl: string;
  conversation: string;
}

const attachment = z.object({
  contentType: z.string(),
  contentUrl: z.string().optional(),
  name: z.string().nullish(),
  content: z.unknown().optional(),
});

export const activitySchema = z.object({
  type: z.enum(["message", "invoke"]),
  name: z.string().optional(),
  id: z.string(),
  serviceUrl: z.string(),
  text: z.string().default(""),
  value: z.unknown().optional(),
  from: z.object({ id: z.string(), name: z.string().optional() }),
  recipient: z.object({ name: z.string().optional() }).optional(),
  conversation: z.object({ id: z.string(), tenantId: z.string().optional() }),
  channelData: z.object({ tenant: z.object({ id: z.string() }).optional() }).optional(),
  attachments: z.array(attachment).default([]),
});
type Activity = z.infer<typeof activitySchema>;

export const tenantOf = ({ conversation, channelData }: Activity) => conversation.tenantId ?? channelData?.tenant?.id;

/** A shared file has a URL that needs no token. A pasted image is on the connector, and needs the bot's. */
function filesOf({ attachments, serviceUrl }: Activity): IncomingFile[] {
  return attachments.flatMap(({ contentType, contentUrl, name, content }) => {
    const url = Object(content).downloadUrl ?? (contentType.startsWith("image/") ? contentUrl : undefined);
    if (typeof url !== "string" || !URL.canParse(url)) return [];
    const onConnector = new URL(url).origin === new URL(serviceUrl).origin;
    return [{ name: name ?? "image.png", ref: JSON.stringify({ url, onConnector }) }];
  });
}

/** What a card's button sent: its verb, its fields, or both. */
function pressed(value: unknown): string {
  const { verb, data } = Object(value).action ?? { data: value };
  const fields = typeof data === "string" ? data : Object.keys(data ?? {}).length > 0 ? JSON.stringify(data) : "";
  return [verb, fields].filter(Boolean).join(" ");
}

export function messageOfActivity(activity: Activity): Inbound<TeamsAddress> {
  const { conversation, from, serviceUrl } = activity;
  const text = activity.text
    .replaceAll(`<at>${activity.recipient?.name}</at>`, "")
    .replace(/<at>([^<]*)<\/at>/g, "@$1")
    .replaceAll("&nbsp;", " ");
  return {
    id: `${conversation.id}:${activity.id}`,
    thread: conversation.id,
    text: text.trim() || pressed(activity.value),
    sender: from,
    files: filesOf(activity),
    replyTo: { serviceUrl, conversation: conversation.id },
  };
}
