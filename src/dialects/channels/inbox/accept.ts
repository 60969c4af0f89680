import { HangarError } from "../../../platform/errors.ts";
import { newSecret, sha256 } from "../../../platform/ids.ts";
import type { Inbound } from "../adapter.ts";
import { keepFile } from "../files.ts";
import type { Instance } from "../instances/store.ts";
import { MAX_BACKLOG, MAX_FILE_BYTES, MAX_FILES, MAX_TEXT_LENGTH } from "../limits.ts";
import { type Parts, wakeThread } from "../parts.ts";
import { type Content, openMessages } from "./messages.ts";

const MAX_KEY_LENGTH = 300;

/** A platform's id, at a length that suits an index. */
export const keyOf = (id: string) => (id.length > MAX_KEY_LENGTH ? sha256(id) : id.toWellFormed());

function refusalOf({ text, files = [] }: Inbound): string | undefined {
  if (text.trim() === "" && files.length === 0) return "I found no text and no file in that message.";
  if (text.length > MAX_TEXT_LENGTH)
    return `A message can have at most ${MAX_TEXT_LENGTH} characters. Send it as a file.`;
  if (files.length > MAX_FILES) return `A message can have at most ${MAX_FILES} files.`;
  const large = files.find((file) => "content" in file && file.content.length > MAX_FILE_BYTES);
  return large && `${large.name} is larger than ${MAX_FILE_BYTES / 2 ** 20} MB.`;
}

/**
 * Stores a message with the job that will handle it, and does nothing slow: the platform is waiting. `admit` hears
 * only of a message that is new and meant for us, and throws to refuse it.
 */
export async function accept(
  parts: Pick<Parts, "db" | "jobs">,
  instance: Instance,
  inbound: Inbound,
  admit = () => {},
) {
  const { id: instanceId, organizationId, box } = instance;
  const { sender, overheard, payload, replyTo } = inbound;
  const [externalId, thread] = [keyOf(inbound.id), keyOf(inbound.thread)];
  const refusal = refusalOf(inbound);
  const files = (refusal ? [] : (inbound.files ?? [])).map((file) =>
    "ref" in file ? file : { ...file, token: newSecret() },
  );
  const content: Content = {
    text: inbound.text.slice(0, MAX_TEXT_LENGTH).toWellFormed(),
    files: files.map((file) => ("ref" in file ? file : { name: file.name, token: file.token })),
    ...{ sender, overheard, payload, replyTo, refusal },
  };

  await parts.db.transaction().execute(async (tx) => {
    const messages = tx.selectFrom("channelMessages").select("seq").where("instanceId", "=", instanceId);
    if (await messages.where("externalId", "=", externalId).executeTakeFirst()) return;
    const threads = tx.selectFrom("channelThreads").selectAll().where("instanceId", "=", instanceId);
    if (overheard && !(await threads.where("thread", "=", thread).executeTakeFirst())) return;
    if (
      await openMessages(tx, instanceId)
        .select("seq")
        .limit(1)
        .offset(MAX_BACKLOG - 1)
        .executeTakeFirst()
    )
      throw new HangarError(
        429,
        "channel_backlog",
        `This channel has ${MAX_BACKLOG} messages waiting. Try again later.`,
      );

    admit();
    const { seq } = await tx
      .insertInto("channelMessages")
      .values({
        ...{ instanceId, externalId, thread },
        sender: sender && `${sender.unproven ? "unproven" : "proven"} ${keyOf(sender.id)}`,
        sealed: box.seal("message", content),
        status: "received",
        createdAt: Date.now(),
      })
      .returning("seq")
      .executeTakeFirstOrThrow();
    for (const file of files) if ("token" in file) await keepFile(tx, seq, file, file.token);
    await tx.insertInto("channelThreads").orIgnore().values({ instanceId, thread }).execute();
    await wakeThread(parts, tx, "channel.inbox", { organizationId, instanceId, thread });
  });
}
