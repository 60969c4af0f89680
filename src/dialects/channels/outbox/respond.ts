import { randomBytes } from "node:crypto";
import { newSecret } from "../../../platform/ids.ts";
import type { Reply } from "../adapter.ts";
import { describeFile, keepFile, type NamedFile } from "../files.ts";
import { type Message, updateMessage } from "../inbox/messages.ts";
import type { Live, Replies } from "../instances/live.ts";
import { MAX_PARTS, MAX_TEXT_LENGTH } from "../limits.ts";
import { type Parts, wakeThread } from "../parts.ts";
import { convert } from "../text/convert.ts";
import type { Parcel } from "./deliveries.ts";

export interface Response {
  kind: Reply["kind"];
  markdown: string;
  files?: NamedFile[];
}

export type Respond = ReturnType<typeof createRespond>;

type Needs = Pick<Parts, "db" | "jobs" | "publicUrl"> & { replies: Replies };

const NOTHING_SAID = "Done.";
const CUT_SHORT = "That is all that fits here. The whole answer is in answer.md.";

/** The requests that a response becomes on this platform, and the files that they need. */
async function pack(
  { publicUrl }: Pick<Parts, "publicUrl">,
  { adapter, config }: Live,
  to: unknown,
  response: Response,
) {
  const format = adapter.format(config);
  const markdown = response.markdown.trim() || NOTHING_SAID;
  const files = (response.files ?? []).map((file) => ({ ...file, token: newSecret() }));
  const texts = await convert(markdown.slice(0, MAX_TEXT_LENGTH), format);
  if (texts.length > MAX_PARTS || markdown.length > MAX_TEXT_LENGTH) {
    files.push({ name: "answer.md", content: Buffer.from(markdown), token: newSecret() });
    if (Number.isFinite(format.maxLength)) texts.splice(MAX_PARTS, Infinity, ...(await convert(CUT_SHORT, format)));
    else texts[0] += `\n\n${CUT_SHORT}`;
  }
  if (texts.length === 0) texts.push(NOTHING_SAID);

  const kept = files.map(({ name, token }) => ({ name, token }));
  const parcels = texts.map(
    (text, at): Parcel => ({
      to,
      text,
      markdown: texts.length === 1 ? markdown : text,
      files: adapter.attachesFiles && at === texts.length - 1 ? kept : [],
    }),
  );
  for (const file of adapter.attachesFiles ? [] : kept) {
    const link = `${format.markup.text(file.name)}: ${format.markup.text(describeFile({ publicUrl }, file).url)}`;
    parcels.push(
      adapter.sendFile ? { to, markdown: file.name, files: [file] } : { to, text: link, markdown: link, files: [] },
    );
  }
  return { parcels, files };
}

export function createRespond({ db, jobs, publicUrl, replies }: Needs) {
  /** Changes a message and queues what its sender is told, both or neither. So nothing is said twice, or never. */
  return async function respond(
    live: Live,
    message: Message,
    changes: Parameters<typeof updateMessage>[2],
    response: Response | undefined,
  ): Promise<undefined> {
    if (!response) return void (await updateMessage(db, message, changes));
    const { seq: messageSeq, instanceId, thread } = message;
    const { parcels, files } = await pack({ publicUrl }, live, message.content.replyTo, response);
    await db.transaction().execute(async (tx) => {
      await updateMessage(tx, message, changes);
      for (const file of files) await keepFile(tx, messageSeq, file, file.token);
      for (const parcel of parcels) {
        const [id, sealed] = [randomBytes(12).toString("hex"), live.box.seal("delivery", parcel)];
        await tx
          .insertInto("channelDeliveries")
          .values({
            id,
            instanceId,
            messageSeq,
            thread,
            sealed,
            kind: response.kind,
            status: "pending",
            queuedAt: Date.now(),
          })
          .execute();
      }
      await wakeThread({ jobs }, tx, "channel.outbox", { organizationId: live.organizationId, instanceId, thread });
    });
    replies.announce(String(instanceId));
  };
}
