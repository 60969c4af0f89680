import type { Attachment, Requests } from "../models/apis/api.ts";
import type { Json } from "../models/json.ts";

const UNSEEN = { text: "(This is a picture, and you cannot see pictures. Say so if it matters.)\n\n" };

/** At the start of the first message, where a provider's cache keeps them for as long as they stay the same. */
export function showAttachments(request: Requests, body: Json, attachments: Attachment[], seesPictures: boolean): void {
  const shown = attachments.map((one) => ("text" in one || seesPictures ? one : UNSEEN));
  if (shown.length > 0) request.attach(body, shown);
}
