import { createAppMaker } from "./apps.ts";
import { addAttachment, clearUnusedAttachments } from "./attachments.ts";
import type { Environment } from "./environments.ts";
import type { ProtocolCaller } from "./keys.ts";
import type { Parts } from "./parts.ts";
import { type Identity, resolveSession } from "./resolution.ts";
import { createProtocolRuns } from "./runs/runs.ts";
import { readUpload } from "./uploads.ts";

export type Protocol = ReturnType<typeof createProtocol>;

const CLEARING_MS = 3_600_000;

/** The Agent Protocol's side of apps: sessions with owners, their runs and their files. */
export function createProtocol(parts: Parts) {
  const { db, jobs, knowledge } = parts;
  const runs = createProtocolRuns(parts);
  jobs.every("clear unused attachments", CLEARING_MS, () => clearUnusedAttachments(db), { atStart: true });

  return {
    runs,
    attachmentsOf: runs.attachmentsOf,
    createApp: createAppMaker(db),

    openSession: (caller: ProtocolCaller, environment: Environment, identity: Identity, source: string) =>
      db.transaction().execute((tx) => resolveSession(tx, caller, environment, identity, source)),

    attach: async ({ app }: Environment, user: string, name: string, bytes: Buffer) =>
      addAttachment(db, { appId: app.id, user, ...(await readUpload(knowledge, name, bytes)) }),

    close: runs.close,
  };
}
