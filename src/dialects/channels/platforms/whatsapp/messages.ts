import { z } from "zod";
import type { Inbound } from "../../adapter.ts";

/** Someone who hides their number behind a username has only a `recipient` id. */
export type WhatsAppAddress = { to: string } | { recipient: string };

const titled = z.object({ title: z.string() }).optional();
const media = z
  .object({ id: z.string().regex(/^\w+$/), caption: z.string().optional(), filename: z.string().optional() })
  .optional();

const message = z.object({
  id: z.string(),
  from: z.string().optional(),
  from_user_id: z.string().optional(),
  text: z.object({ body: z.string() }).optional(),
  button: z.object({ text: z.string() }).optional(),
  interactive: z.object({ button_reply: titled, list_reply: titled }).optional(),
  location: z
    .object({ latitude: z.coerce.number(), longitude: z.coerce.number(), name: z.string().optional() })
    .optional(),
  image: media,
  document: media,
  audio: media,
  video: media,
});

const contact = z.object({
  wa_id: z.string().optional(),
  user_id: z.string().optional(),
  profile: z.object({ name: z.string().optional() }).optional(),
});

const change = z.object({
  metadata: z.object({ phone_number_id: z.string() }),
  contacts: z.array(contact).catch([]),
  messages: z.array(message.optional().catch(undefined)).catch([]),
  statuses: z
    .array(
      z.object({ status: z.string(), errors: z.array(z.object({ code: z.number(), title: z.string() })).catch([]) }),
    )
    .catch([]),
});
type Change = z.infer<typeof change>;

const notification = z.object({
  entry: z.array(z.object({ changes: z.array(z.object({ value: change.optional().catch(undefined) })).catch([]) })),
});

/** One call can hold many changes, and an app's webhook hears of all its numbers. */
export const changesIn = (body: unknown, phoneNumberId: string): Change[] =>
  (notification.safeParse(body).data?.entry ?? [])
    .flatMap(({ changes }) => changes.flatMap(({ value }) => value ?? []))
    .filter(({ metadata }) => metadata.phone_number_id === phoneNumberId);

export function messagesIn({ messages, contacts }: Change, signed: boolean): Inbound<WhatsAppAddress>[] {
  return messages.flatMap((sent) => {
    const sender = sent?.from || sent?.from_user_id;
    if (!sent || !sender) return [];
    const { interactive, location, image, document, audio, video } = sent;
    const attached = { "image.jpg": image, document, "audio.ogg": audio, "video.mp4": video };
    const files = Object.entries(attached).flatMap(([name, file]) =>
      file ? [{ name: file.filename ?? name, ref: file.id }] : [],
    );
    const text =
      sent.text?.body ??
      sent.button?.text ??
      (interactive?.button_reply ?? interactive?.list_reply)?.title ??
      (image ?? document ?? video)?.caption ??
      (location ? `Location: ${location.latitude}, ${location.longitude} ${location.name ?? ""}`.trim() : "");
    if (text === "" && files.length === 0) return [];
    const name = contacts.find(({ wa_id, user_id }) => sender === wa_id || sender === user_id)?.profile?.name;
    return {
      id: sent.id,
      thread: sender,
      text,
      files,
      sender: { id: sender, name, unproven: !signed },
      replyTo: /^\d+$/.test(sender) ? { to: sender } : { recipient: sender },
    };
  });
}
