import type { Attachment as ShownAttachment } from "../../../gateway/models/apis/api.ts";
import type { Database } from "../../../platform/database.ts";
import { answerOf } from "../../../runs/parts.ts";
import { isPicture, readAttachments } from "../attachments.ts";
import { loadSession } from "../sessions.ts";
import { partsOf } from "./replies.ts";
import { hasEnded, type ProtocolRun, type RunStore, textIn } from "./store.ts";

const RETOLD_RUNS = 20;
const RETOLD_LENGTH = 10_000;

const cut = (text: string) => text.slice(0, RETOLD_LENGTH).toWellFormed();

async function retell(db: Database, run: ProtocolRun): Promise<string> {
  const { tool, input, error } = run;
  const outcome = cut(error ?? (hasEnded(run) ? answerOf(await partsOf(db, run)) : "(no answer yet)"));
  if (tool) return `(${tool} was called with ${cut(JSON.stringify(input[0]?.content))}, and gave: ${outcome})`;
  return `user: ${cut(textIn(input))}\n\nanother agent: ${outcome}`;
}

/** What a persona is told ahead of a message: the runs that went to others since its last, and the files that are new. */
export async function contextOf(db: Database, store: RunStore, sessionId: string, persona: string, newFiles: string[]) {
  const earlier = await store.latest(sessionId, RETOLD_RUNS);
  const lastHeard = earlier.findIndex((run) => run.persona === persona && !run.tool);
  const missed = (lastHeard < 0 ? earlier : earlier.slice(0, lastHeard)).reverse();
  const retold = await Promise.all(missed.map((run) => retell(db, run)));
  const paragraphs = [
    missed.length > 0 && `<meanwhile>\n${retold.join("\n\n")}\n</meanwhile>\n\n`,
    newFiles.length > 0 && `This message comes with the attachments ${JSON.stringify(newFiles)}.\n\n`,
  ];
  return paragraphs.filter(Boolean).join("") || undefined;
}

/** Undefined for a run that did not come through the protocol. */
export async function attachmentsOf(
  db: Database,
  store: RunStore,
  runId: string,
): Promise<ShownAttachment[] | undefined> {
  const run = await store.find(runId);
  if (!run) return undefined;
  const { metadata } = await loadSession(db, run.sessionId);
  const files = (await readAttachments(db, JSON.parse(run.attachments))).flatMap((file): ShownAttachment[] => {
    const tag = `attachment name=${JSON.stringify(file.name)}`;
    if (isPicture(file)) return [{ text: `<${tag} />\n` }, { mimeType: file.mimeType, base64: file.content }];
    return [{ text: `<${tag}>\n${file.content}\n</attachment>\n\n` }];
  });
  return metadata === "{}" ? files : [{ text: `<session-metadata>\n${metadata}\n</session-metadata>\n\n` }, ...files];
}
