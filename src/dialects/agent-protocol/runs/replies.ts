import { belongingsOf } from "../../../catalog/apps/belongings.ts";
import type { Database } from "../../../platform/database.ts";
import { nameOf } from "../../../runs/end-users.ts";
import { replyPartsOf } from "../../../runs/messages.ts";
import { answerOf } from "../../../runs/parts.ts";
import type { Part } from "../../../sandbox/link/protocol.ts";
import { publicIdOf } from "../apps.ts";
import { attachmentsOf } from "../attachments.ts";
import { protocolIdFrom } from "../ids.ts";
import type { Parts } from "../parts.ts";
import { type Session, userOfApp } from "../sessions.ts";
import { asOutput, thoughtsIn } from "./narrator.ts";
import type { ProtocolRun, RunStore } from "./store.ts";
import { personasOf } from "./tasks.ts";

export type Replies = ReturnType<typeof createReplies>;

export const messageIdOf = ({ id }: ProtocolRun) => protocolIdFrom("msg", id);

/** What a run has said and done so far. A tool's result counts as its one text. */
export async function partsOf(db: Database, { id, agentSeq, output }: ProtocolRun): Promise<Part[]> {
  if (agentSeq !== null) return replyPartsOf(db, agentSeq);
  return output === null ? [] : [{ id, type: "text", text: output }];
}

/** Sessions and runs in the protocol's shapes. They are made here because a callback sends them too. */
export function createReplies({ db, tools }: Pick<Parts, "db" | "tools">, store: RunStore) {
  async function statusOf(session: Session) {
    if (session.endedAt !== null) return "terminated" as const;
    if ((await store.open(session.id)).length > 0) return "busy" as const;
    return (await store.latest(session.id, 1))[0]?.status === "failed" ? ("error" as const) : ("idle" as const);
  }

  async function describe(session: Session) {
    const attachments = (await attachmentsOf(db, session)).map(({ id, active, name, mimeType }) => ({
      fileId: id,
      isActive: active === 1,
      fileName: name,
      mimetype: mimeType,
    }));
    return {
      userReference: session.user,
      sessionReference: session.reference,
      userId: protocolIdFrom("u", nameOf(userOfApp(session))),
      sessionId: session.id,
      appId: publicIdOf(session.appId),
      attachments,
    };
  }

  /** Asks for each authorization that the app's tools lack from the session's user. */
  async function eventsOf(session: Session) {
    const belongings = await Promise.all((await personasOf(db, session)).map((one) => belongingsOf({ db }, one)));
    const functions = belongings.flatMap((one) => one.functions);
    const links = await tools.oauth.linksFor(functions, nameOf(userOfApp(session)));
    const auth_profiles = links.map((link) => ({ ...link, isAuthorized: false, sso_type: "oauth2" as const }));
    return links.length > 0 ? [{ type: "IDP_Redirect" as const, content: { auth_profiles } }] : [];
  }

  /** As a field that is there only when it has something to say. */
  async function pendingEvents(session: Session) {
    const events = await eventsOf(session);
    return events.length > 0 ? { events } : {};
  }

  /** To a run that has ended. Its status is the run's own, whatever the session has gone on to. */
  async function replyTo(session: Session, run: ProtocolRun) {
    const said = await partsOf(db, run);
    const failed = run.status === "failed";
    const status = failed ? ("error" as const) : ("idle" as const);
    return {
      messageId: messageIdOf(run),
      output: asOutput(answerOf(said)),
      sessionInfo: { status, ...(await describe(session)), runId: run.id },
      ...(await pendingEvents(session)),
      ...(run.debugMode && { debug: thoughtsIn(said, run.debugMode) }),
      ...(failed && { error: { code: "RUN_FAILED", message: String(run.error) } }),
    };
  }

  return { statusOf, describe, eventsOf, pendingEvents, replyTo };
}
