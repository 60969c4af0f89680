import type { Database } from "../../platform/database.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    /** The node that holds each sandbox's files, and so the only one on which it may run. */
    placements: Placement;
  }
}

export interface Placement {
  sandboxId: string;
  nodeId: string;
  /** To name a node that has left the Swarm, and to know it when it joins again under a new id. */
  nodeName: string;
  /** Why the last attempt to move it failed. */
  moveError: string | null;
}

export const findPlacement = (db: Database, sandboxId: string) =>
  db.selectFrom("placements").selectAll().where("sandboxId", "=", sandboxId).executeTakeFirst();

export const listPlacements = (db: Database) => db.selectFrom("placements").selectAll().execute();

export const placementsOn = (db: Database, nodeId: string) =>
  db.selectFrom("placements").selectAll().where("nodeId", "=", nodeId).execute();

export async function pin(db: Database, sandboxId: string, node: { id: string; name: string }): Promise<void> {
  await db.replaceInto("placements").values({ sandboxId, nodeId: node.id, nodeName: node.name }).execute();
}

export async function unpin(db: Database, sandboxId: string): Promise<void> {
  await db.deleteFrom("placements").where("sandboxId", "=", sandboxId).execute();
}

export async function noteMoveError(db: Database, sandboxId: string, moveError: string | null): Promise<void> {
  await db.updateTable("placements").set({ moveError }).where("sandboxId", "=", sandboxId).execute();
}

/** For a restored database, whose files are yet to be placed. */
export async function forgetPlacements(db: Database): Promise<void> {
  await db.deleteFrom("placements").execute();
  await db.deleteFrom("linkCredentials").execute();
}
