import { z } from "zod";
import { positionAt } from "../../position.ts";
import type { OdooChannel } from "./config.ts";
import { wasNotedAt } from "./notes.ts";
import { fieldsOfModel, type Odoo, odooOf, shifted } from "./rpc.ts";
import { searchAll } from "./search.ts";

interface Position {
  since: string;
  /** The `write_date` of each record that was changed from `since` on, and is dealt with. */
  seen: Record<number, string>;
}

/** A record bears the time at which its transaction began, so it can appear behind newer ones. */
const OVERLAP_SECONDS = 300;
const EPOCH = "1971-01-01 00:00:00";
const READ_PAGE = 50;
const MAX_VALUE_LENGTH = 2000;
const SECRET_FIELD = /password|secret|token|api_?key/;

const stamp = z.object({
  id: z.number(),
  write_date: z.string(),
  create_date: z.string().catch(EPOCH),
  write_uid: z.tuple([z.number(), z.string()]).optional().catch(undefined),
});
type Stamp = z.infer<typeof stamp>;
const identified = z.looseObject({ id: z.number() });

const changedSince = (odoo: Odoo, model: string, since: string) =>
  searchAll(odoo, stamp, model, [["write_date", ">=", since]], Object.keys(stamp.shape));

function positionAfter(stamps: Stamp[], earlier: string): Position {
  const since =
    [earlier, ...stamps.map(({ write_date }) => shifted(write_date, -OVERLAP_SECONDS))].sort().at(-1) ?? earlier;
  const recent = stamps.filter(({ write_date }) => write_date >= since);
  return { since, seen: Object.fromEntries(recent.map(({ id, write_date }) => [id, write_date])) };
}

const keyOf = ({ config }: OdooChannel, model: string) =>
  [config.odooUrl, config.database, config.username, model].join(" ");

/** A new model is watched from its latest change on, so that no clock but Odoo's matters. */
const positionOf = (channel: OdooChannel, model: string) =>
  positionAt(channel, keyOf(channel, model), async () => {
    const odoo = await odooOf(channel);
    const options = { fields: Object.keys(stamp.shape), order: "write_date desc", limit: 1 };
    const latest = await odoo.call(z.array(stamp), model, "search_read", [[["write_date", "!=", false]]], options);
    const { since } = positionAfter(latest, EPOCH);
    return positionAfter(await changedSince(odoo, model, since), since);
  });

const idsKeyOf = (channel: OdooChannel, model: string) => `${keyOf(channel, model)} ids`;
const listIds = async (channel: OdooChannel, model: string) =>
  (await searchAll(await odooOf(channel), identified, model, [], ["id"])).map(({ id }) => id);
const knownIds = (channel: OdooChannel, model: string) =>
  positionAt(channel, idsKeyOf(channel, model), () => listIds(channel, model));

export async function startWatching(channel: OdooChannel, model: string): Promise<void> {
  await positionOf(channel, model);
  if (channel.config.events.includes("unlink")) await knownIds(channel, model);
  else await channel.state.set(idsKeyOf(channel, model), undefined);
}

function announce(channel: OdooChannel, event: string, model: string, record: { id: number }, time = "") {
  const { id } = record;
  const shown = JSON.stringify(record, (_, value) =>
    typeof value === "string" ? value.slice(0, MAX_VALUE_LENGTH) : value,
  );
  const thread = `${channel.config.database}:${model}:${id}`;
  return channel.accept({
    id: `${thread}:${event === "write" ? time : event}`,
    thread,
    text: `Odoo ${event} event in ${model} (ID: ${id}): ${shown}`,
    payload: { event, model, recordId: id, record },
    replyTo: { model, id, deleted: event === "unlink" },
  });
}

export async function readChanges(channel: OdooChannel, model: string): Promise<void> {
  const odoo = await odooOf(channel);
  const { since, seen } = await positionOf(channel, model);
  const stamps = await changedSince(odoo, model, since);
  const unseen = stamps.filter(({ id, write_date }) => seen[id] !== write_date);
  const eventOf = ({ id, create_date }: Stamp) => (create_date >= since && !(id in seen) ? "create" : "write");
  const wanted = unseen.filter((change) => channel.config.events.includes(eventOf(change)));
  const fields = Object.entries(await fieldsOfModel(channel, model))
    .filter(([name, { type, store }]) => store && !/binary|one2many/.test(type) && !SECRET_FIELD.test(name))
    .map(([name]) => name);

  for (let at = 0; at < wanted.length; at += READ_PAGE) {
    const page = wanted.slice(at, at + READ_PAGE);
    const records = await searchAll(odoo, identified, model, [["id", "in", page.map(({ id }) => id)]], fields);
    for (const change of page) {
      const { id, write_date, write_uid } = change;
      const record = records.find((candidate) => candidate.id === id);
      const ours = write_uid?.[0] === odoo.uid && (await wasNotedAt(odoo, model, id, write_date));
      if (record && !ours) await announce(channel, eventOf(change), model, record, write_date);
      seen[id] = write_date;
    }
    await channel.state.set(keyOf(channel, model), { since, seen });
  }
  if (unseen.length > 0) await channel.state.set(keyOf(channel, model), positionAfter(stamps, since));
}

/** Odoo keeps no trace of a deleted record, so the ids are compared with those of the last check. */
export async function readDeletions(channel: OdooChannel, model: string): Promise<void> {
  const before = await knownIds(channel, model);
  const now = new Set(await listIds(channel, model));
  const gone = before.filter((id) => !now.has(id));
  for (const id of gone) await announce(channel, "unlink", model, { id });
  if (gone.length > 0 || before.length !== now.size) await channel.state.set(idsKeyOf(channel, model), [...now]);
}
