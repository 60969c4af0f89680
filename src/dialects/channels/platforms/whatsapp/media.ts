import type { OutgoingFile } from "../../adapter.ts";

const MB = 1_000_000;

/** What WhatsApp shows or plays in the chat. Everything else is a document. */
export function mediaKindOf({ mediaType, content }: OutgoingFile) {
  if (/^image\/(jpeg|png)$/.test(mediaType) && content.length <= 5 * MB) return "image";
  if (/^video\/(mp4|3gpp)$/.test(mediaType) && content.length <= 16 * MB) return "video";
  if (/^audio\/(aac|amr|mpeg|mp4|ogg)$/.test(mediaType) && content.length <= 16 * MB) return "audio";
  return "document";
}
