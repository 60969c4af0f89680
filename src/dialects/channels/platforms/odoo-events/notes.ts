import { z } from "zod";
import type { Reply } from "../../adapter.ts";
import { succeeded } from "../../platform-error.ts";
import { htmlOf } from "../../text/html.ts";
import type { OdooAddress, OdooChannel } from "./config.ts";
import { fieldsOfModel, type Odoo, odooOf, shifted } from "./rpc.ts";

/** What a note of ours is made of. */
export const NOTE_MODELS = ["mail.message", "ir.attachment", "note.note"];
const ID_START = "<hangar.";

const owner = z.tuple([z.object({ partner_id: z.tuple([z.number(), z.string()]) })]);

/** Whether a note of ours was written in the same transaction as a change, as when an automation reacts to it. */
export async function wasNotedAt({ call }: Odoo, model: string, id: number, time: string): Promise<boolean> {
  const domain = [
    ["model", "=", model],
    ["res_id", "=", id],
    ["message_id", "=like", `${ID_START}%`],
    ["create_date", ">=", time],
    ["create_date", "<", shifted(time, 1)],
  ];
  return (await call(z.number(), "mail.message", "search_count", [domain])) > 0;
}

/** Creates the message itself, since `message_post` may write to the record and mail its followers. */
export async function writeNote(
  channel: OdooChannel,
  { model, id, deleted }: OdooAddress,
  reply: Reply,
): Promise<void> {
  const { call, uid } = await odooOf(channel);
  const message_id = `${ID_START}${reply.id}@hangar>`;
  if ((await call(z.number(), "mail.message", "search_count", [[["message_id", "=", message_id]]])) > 0) return;
  const [, subtype_id] = await call(z.tuple([z.string(), z.number()]), "ir.model.data", "check_object_reference", [
    "mail",
    "mt_note",
  ]);

  const create = (what: string, values: object) => call(z.unknown(), what, "create", [values]);
  function noteOn(res_model: string, res_id: number, body: string) {
    const attachment_ids = reply.files.map(({ name, content }) => [
      0,
      0,
      { name, res_model, res_id, datas: content.toString("base64") },
    ]);
    return create("mail.message", {
      model: res_model,
      res_id,
      body,
      message_id,
      subtype_id,
      attachment_ids,
      message_type: "comment",
    });
  }

  const hasChatter = !deleted && "message_ids" in (await fieldsOfModel(channel, model));
  if (hasChatter && (await succeeded(noteOn(model, id, await htmlOf(reply.markdown))))) return;

  const titled = await htmlOf(`**${model} ${id}**\n\n${reply.markdown}`);
  // The Notes app holds no files, and is gone since Odoo 17.
  if (reply.files.length === 0 && (await succeeded(create("note.note", { memo: titled })))) return;
  const [{ partner_id }] = await call(owner, "res.users", "read", [[uid], ["partner_id"]]);
  await noteOn("res.partner", partner_id[0], titled);
}
