import type { Generated, Selectable } from "kysely";
import type { Database, Tables } from "../../../platform/database.ts";
import { conflict } from "../../../platform/errors.ts";
import type { OutgoingFile, Reply } from "../adapter.ts";
import { describeFile, type KeptFile, readKeptFile } from "../files.ts";
import { keyOf } from "../inbox/accept.ts";
import type { Instance } from "../instances/store.ts";
import { type Parts, type Thread, wakeThread } from "../parts.ts";

declare module "../../../platform/database.ts" {
  interface Tables {
    /** One request to a platform: a part of a reply, or a file. */
    channelDeliveries: Thread & {
      seq: Generated<number>;
      id: string;
      messageSeq: number;
      kind: Reply["kind"];
      sealed: Buffer;
      status: "pending" | "sent" | "failed";
      attempts: Generated<number>;
      notBefore: Generated<number>;
      error: string | null;
      queuedAt: number;
    };
  }
}

export type DeliveryRow = Selectable<Tables["channelDeliveries"]>;

/** With no text, it is its one file. */
export interface Parcel {
  to: unknown;
  text?: string;
  markdown: string;
  files: KeptFile[];
}

type Owner = Pick<Instance, "id" | "organizationId">;

export const parcelOf = ({ box }: Instance, row: { sealed: Buffer }) => box.open<Parcel>("delivery", row.sealed);

export const loadFiles = (parts: Pick<Parts, "db" | "publicUrl">, { files }: Parcel): Promise<OutgoingFile[]> =>
  Promise.all(
    files.map(async (file) => ({ ...(await readKeptFile(parts.db, file.token)), ...describeFile(parts, file) })),
  );

export const deliveriesOf = (db: Database, instanceId: number) =>
  db.selectFrom("channelDeliveries").selectAll().where("instanceId", "=", instanceId).orderBy("seq");

export async function firstReply(parts: Pick<Parts, "db" | "publicUrl">, instance: Instance, externalId: string) {
  const message = parts.db
    .selectFrom("channelMessages")
    .select("seq")
    .where("instanceId", "=", instance.id)
    .where("externalId", "=", keyOf(externalId));
  const row = await deliveriesOf(parts.db, instance.id).where("messageSeq", "=", message).executeTakeFirst();
  if (!row) return undefined;
  const parcel = parcelOf(instance, row);
  return { kind: row.kind, markdown: parcel.markdown, files: await loadFiles(parts, parcel) };
}

/** Tries an instance's waiting replies at once, or one that was given up. */
export function hurryDeliveries(
  parts: Pick<Parts, "db" | "jobs">,
  { id: instanceId, organizationId }: Owner,
  failedId?: string,
) {
  return parts.db.transaction().execute(async (tx) => {
    const all = tx.updateTable("channelDeliveries").where("instanceId", "=", instanceId).returning("thread");
    const rows = await (failedId === undefined
      ? all.set({ notBefore: 0 }).where("status", "=", "pending")
      : all
          .set({ status: "pending", notBefore: 0, queuedAt: Date.now() })
          .where("status", "=", "failed")
          .where("id", "=", failedId)
    ).execute();
    if (failedId !== undefined && rows.length === 0)
      throw conflict("delivery_not_failed", `This channel has no failed delivery "${failedId}".`);
    for (const thread of new Set(rows.map((row) => row.thread)))
      await wakeThread(parts, tx, "channel.outbox", { organizationId, instanceId, thread });
  });
}
