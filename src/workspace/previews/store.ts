import { timingSafeEqual } from "node:crypto";
import type { Generated, Selectable } from "kysely";
import type { Actor } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import { type Agent, loadAgent } from "../../agents/store.ts";
import type { Database, Tables } from "../../platform/database.ts";
import { conflict, HangarError, notFound } from "../../platform/errors.ts";
import { newId, sha256 } from "../../platform/ids.ts";
import type { Platform } from "../../platform/platform.ts";
import { linksStillOpen } from "../../runs/links.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    previews: {
      seq: Generated<number>;
      id: string;
      agentId: string;
      /** The link whose page opened it. It works for as long as that link can drive the agent. */
      linkId: string | null;
      port: number;
      createdAt: number;
    };
  }
}

export type Preview = Selectable<Tables["previews"]>;

const MAX_PREVIEWS = 100;

/** Its id and a signature, so no token is stored. Short and in lower case, since it can be part of a host name. */
export async function tokenOf(
  { vault }: Pick<Platform, "vault">,
  { organizationId }: Agent,
  id: string,
): Promise<string> {
  const signature = (await vault.organizationKey(organizationId)).sign(`preview ${id}`);
  return id.replace("prv_", "") + sha256(signature).slice(0, 32);
}

export async function openPreview(
  { db, vault }: Pick<Platform, "db" | "vault">,
  token = "",
): Promise<{ preview: Preview; agent: Agent }> {
  const unknown = new HangarError(404, "preview_not_found", "This preview is not valid. It may have been revoked.");
  if (!/^[\da-f]{56}$/.test(token)) throw unknown;
  const preview = await db
    .selectFrom("previews")
    .leftJoin("links", "links.id", "previews.linkId")
    .selectAll("previews")
    .select("links.readOnly")
    .where("previews.id", "=", `prv_${token.slice(0, 24)}`)
    .executeTakeFirst();
  const agent = preview && (await loadAgent(db, preview.agentId));
  if (!preview || !agent || agent.wanted === "deleted" || preview.readOnly) throw unknown;
  if (preview.linkId && (await linksStillOpen(db, [preview.linkId])).size === 0) throw unknown;
  if (!timingSafeEqual(Buffer.from(token), Buffer.from(await tokenOf({ vault }, agent, preview.id)))) throw unknown;
  return { preview, agent };
}

/** Those of one link, or for null those that were made through the API. */
export const listPreviews = (db: Database, agent: Agent, linkId: string | null) =>
  db
    .selectFrom("previews")
    .selectAll()
    .where("agentId", "=", agent.id)
    .where("linkId", "is", linkId)
    .orderBy("seq")
    .execute();

export const hasPreviews = async (db: Database) =>
  Boolean(await db.selectFrom("previews").select("id").limit(1).executeTakeFirst());

/** A port that has one already keeps it. */
export function addPreview(db: Database, actor: Actor, agent: Agent, linkId: string | null, port: number) {
  return db.transaction().execute(async (tx): Promise<Preview> => {
    const previews = await listPreviews(tx, agent, linkId);
    const existing = previews.find((preview) => preview.port === port);
    if (existing) return existing;
    if (previews.length >= MAX_PREVIEWS)
      throw conflict("too_many_previews", `An agent, or a link, may have ${MAX_PREVIEWS} previews. Revoke some first.`);
    const values = { id: newId("prv"), agentId: agent.id, linkId, port, createdAt: Date.now() };
    await audit(tx, actor, "preview.created", values.id, { agentId: agent.id, port });
    return tx.insertInto("previews").values(values).returningAll().executeTakeFirstOrThrow();
  });
}

export function revokePreview(db: Database, actor: Actor, agent: Agent, id: string): Promise<void> {
  return db.transaction().execute(async (tx) => {
    const { port } = await tx
      .deleteFrom("previews")
      .where("agentId", "=", agent.id)
      .where("id", "=", id)
      .returning("port")
      .executeTakeFirstOrThrow(() => notFound("preview", id));
    await audit(tx, actor, "preview.revoked", id, { agentId: agent.id, port });
  });
}
