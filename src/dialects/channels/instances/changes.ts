import { randomInt } from "node:crypto";
import type { Caller } from "../../../accounts/access.ts";
import { audit } from "../../../accounts/audit.ts";
import { createTurns } from "../../../platform/concurrency.ts";
import type { Database } from "../../../platform/database.ts";
import { conflict, forbidden, HangarError, invalid } from "../../../platform/errors.ts";
import type { Adapter } from "../adapter.ts";
import { mergeValues, parseValues, type Values } from "../config.ts";
import { MAX_INSTANCES } from "../limits.ts";
import { hurryDeliveries } from "../outbox/deliveries.ts";
import type { Posts } from "../outbox/posts.ts";
import type { Parts } from "../parts.ts";
import type { Lives } from "./live.ts";
import type { Presence } from "./presence.ts";
import { boxFor, getInstance, type Instance, type InstanceRow, instancesOf } from "./store.ts";
import { parseTarget, requireTarget } from "./targets.ts";

export interface Draft {
  adapter: Adapter;
  name: string;
  target: string | null;
  config: Values;
}

export type InstanceChanges = ReturnType<typeof createInstanceChanges>;
export type Author = Pick<Caller, "organizationId" | "userId" | "via">;

/** Too many to guess, and exact in any JSON parser. */
const newInstanceId = () => randomInt(1e14, 2 ** 48);

async function requireRoom(tx: Database, row: Pick<InstanceRow, "id" | "organizationId" | "userId" | "type" | "name">) {
  const others = await instancesOf(tx, row.organizationId)
    .select(["userId", "type", "name"])
    .where("id", "!=", row.id)
    .execute();
  if (others.some(({ userId, type, name }) => userId === row.userId && type === row.type && name === row.name))
    throw conflict("channel_exists", `You have a ${row.type} channel named "${row.name}" already.`);
  if (others.length >= MAX_INSTANCES)
    throw conflict("too_many_channels", `An organization may have ${MAX_INSTANCES} channels. Delete some first.`);
}

interface Needs extends Pick<Parts, "db" | "vault" | "jobs" | "automation"> {
  lives: Lives;
  presence: Presence;
  posts: Posts;
}

export function createInstanceChanges({ db, vault, jobs, automation, lives, presence, posts }: Needs) {
  const turns = createTurns();

  async function check({ organizationId, userId }: Author, draft: Draft, earlier?: Instance) {
    const { adapter, target } = draft;
    if (earlier && earlier.userId !== userId)
      throw forbidden("not_channel_owner", "Only the person who created this channel can change it.");
    if (earlier && earlier.adapter !== adapter)
      throw invalid("invalid_request", `channelId: this instance is a ${earlier.type} channel, which cannot change.`);
    // A client may send back the config that it read, with the status that is shown in it.
    const given = Object.entries(draft.config).filter(([name]) => !Object.hasOwn(earlier?.shown ?? {}, name));
    const values = mergeValues(adapter, Object.fromEntries(given), earlier?.values);
    const parsed = parseValues(adapter, values);
    if (target !== null) {
      await requireTarget({ automation }, { organizationId, adapter, ...parsed }, parseTarget(target)).catch(
        (error) => {
          const missing = error instanceof HangarError && error.status === 404;
          throw missing ? invalid("invalid_target", `downStreamResourceId: ${error.message}`) : error;
        },
      );
    }
    return { values, config: parsed.config };
  }

  async function store(author: Author, id: number, draft: Draft, earlier?: Instance) {
    const { organizationId, userId } = author;
    const { adapter, name, target } = draft;
    const { values, config } = await check(author, draft, earlier);
    const dueAt = adapter.schedule?.next(config, Date.now(), true) ?? null;
    const sealed = boxFor(await vault.organizationKey(organizationId), id).seal("config", values);
    const changes = { name, target, config: sealed, dueAt, faults: "{}", revision: (earlier?.revision ?? 0) + 1 };
    const row = { ...changes, id, organizationId, userId, type: adapter.id, createdAt: Date.now() };

    await db.transaction().execute(async (tx) => {
      await requireRoom(tx, row);
      if (earlier) await tx.updateTable("channelInstances").set(changes).where("id", "=", id).execute();
      else await tx.insertInto("channelInstances").values(row).execute();
      if (dueAt !== null) await presence.plan(tx, "channel.schedule", row, dueAt);
      await audit(tx, author, earlier ? "channel.updated" : "channel.created", name, { type: adapter.id, target });
    });
    await lives.forget(id);
    // New credentials may be what waiting replies lacked.
    await hurryDeliveries({ db, jobs }, row);
    await posts.hurry(id);
    const live = await lives.get(id);
    const platformError = live && (await presence.arrive(live));
    const warning =
      target === null ? "Without downStreamResourceId, nothing answers its messages." : adapter.warning?.(config);
    return { id, adapter, created: !earlier, platformError, warning };
  }

  return {
    check,

    create(author: Author, draft: Draft) {
      const id = newInstanceId();
      return turns.take(String(id), () => store(author, id, draft));
    },

    /** What is left out stays. A config is replaced whole, but for the fields that hold a mask. */
    update: (author: Author, id: number, changes: Partial<Draft> & Pick<Draft, "config">) =>
      turns.take(String(id), async () => {
        const earlier = await getInstance({ db, vault }, author.organizationId, id);
        const { adapter = earlier.adapter, name = earlier.name, target = earlier.target, config } = changes;
        return store(author, id, { adapter, name, target, config }, earlier);
      }),

    delete: (author: Author, id: number) =>
      turns.take(String(id), async () => {
        const { name, type } = await getInstance({ db, vault }, author.organizationId, id);
        const live = await lives.get(id);
        try {
          if (live) await presence.leave(live);
          await db.transaction().execute(async (tx) => {
            await tx.deleteFrom("channelInstances").where("id", "=", id).execute();
            await jobs.cancel(tx, "channel.schedule", String(id));
            await audit(tx, author, "channel.deleted", name, { type });
          });
        } finally {
          await lives.forget(id);
        }
      }),
  };
}
