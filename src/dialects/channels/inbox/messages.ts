import type { Generated, Selectable, Updateable } from "kysely";
import type { Database, Tables } from "../../../platform/database.ts";
import type { Inbound } from "../adapter.ts";
import type { KeptFile } from "../files.ts";
import type { Instance } from "../instances/store.ts";
import type { Thread } from "../parts.ts";

export type MessageStatus = "received" | "running" | "answered" | "refused" | "failed";

declare module "../../../platform/database.ts" {
  interface Tables {
    channelMessages: Thread & {
      seq: Generated<number>;
      externalId: string;
      /** Marked if it is unproven, so that a claimed id never equals the real one. */
      sender: string | null;
      sealed: Buffer;
      status: MessageStatus;
      /** The member who sent it, if the channel identifies them. */
      userId: number | null;
      runId: string | null;
      /** The ask that its sender has been shown, as JSON. */
      prompt: string | null;
      error: string | null;
      createdAt: number;
    };
    /** Those in which the bot has been addressed. They outlive their messages. */
    channelThreads: Thread;
  }
}

export type MessageRow = Selectable<Tables["channelMessages"]>;

export interface Content extends Pick<Inbound, "text" | "sender" | "overheard" | "payload" | "replyTo"> {
  files: (KeptFile | { name: string; ref: string })[];
  /** Why it cannot be passed on, if that was plain on arrival. */
  refusal?: string | undefined;
}

export type Message = MessageRow & { content: Content };

export const contentOf = ({ box }: Instance, row: Pick<MessageRow, "sealed">) =>
  box.open<Content>("message", row.sealed);

export const openMessages = (db: Database, instanceId: number) =>
  db.selectFrom("channelMessages").where("instanceId", "=", instanceId).where("status", "in", ["received", "running"]);

export async function updateMessage(tx: Database, { seq }: MessageRow, changes: Updateable<Tables["channelMessages"]>) {
  await tx.updateTable("channelMessages").set(changes).where("seq", "=", seq).execute();
}

/** The threads that wait for a run, or with no `runId` for any. */
export const waitingThreads = (db: Database, runId?: string) =>
  db
    .selectFrom("channelMessages")
    .innerJoin("channelInstances", "channelInstances.id", "instanceId")
    .select(["organizationId", "instanceId", "thread"])
    .distinct()
    .where("runId", runId ? "=" : "is not", runId ?? null)
    .where("status", "=", "running")
    .execute();
