import { createTurns } from "../../platform/concurrency.ts";
import { messageOf } from "../../platform/errors.ts";
import type { Jobs } from "../../platform/jobs.ts";
import type { Platform } from "../../platform/platform.ts";
import { newEdition, removeEdition, unusedEditions } from "./editions.ts";
import { type Embedder, embedEdition } from "./search/vectors.ts";

export type Upkeep = ReturnType<typeof createUpkeep>;

const EVERY_MS = 300_000;
const FAILURES_IN_A_PASS = 5;

/** Removes the editions that no document uses, and embeds those that lack vectors. A restart loses none of this work. */
export function createUpkeep(
  { db, log, jobs }: Pick<Platform, "db" | "log"> & { jobs: Jobs },
  embedder: Embedder | undefined,
) {
  const turns = createTurns();
  const held = new Set<number>();
  const warn = (err: unknown) => closed || log.warn({ err }, "the upkeep of knowledge bases failed");
  let closed = false;

  const sweep = () =>
    turns.take("sweep", async () => {
      const unused = await turns.take("hold", async () => {
        const busy = new Set(held);
        return (await unusedEditions(db)).filter(({ id }) => !busy.has(id));
      });
      for (const edition of unused) if (!closed) await removeEdition(db, edition);
    });

  const embed = (model: Embedder, editionId: number) =>
    turns.take(`embed ${editionId}`, () => embedEdition(db, model, editionId));

  async function catchUp(shutdown: AbortSignal): Promise<void> {
    await sweep();
    if (!embedder) return;
    const waiting = await db
      .selectFrom("editions")
      .innerJoin("documents", "editionId", "editions.id")
      .select("editionId")
      .where("embeddedWith", "is not", embedder.model)
      .execute();
    let failures = 0;
    for (const { editionId } of waiting) {
      shutdown.throwIfAborted();
      if (failures === FAILURES_IN_A_PASS) return;
      await embed(embedder, editionId).catch((error) => {
        failures++;
        warn(error);
      });
    }
  }

  jobs.every("keep up knowledge bases", EVERY_MS, catchUp, { atStart: true });

  return {
    /** The editions that `task` starts are safe from removal until it ends. Then what is unused goes, in the background. */
    async whileWriting<Result>(task: (start: (digest: string) => Promise<number>) => Promise<Result>) {
      const mine: number[] = [];
      const start = (digest: string) =>
        turns.take("hold", async () => {
          const id = await newEdition(db, digest);
          held.add(id);
          mine.push(id);
          return id;
        });
      try {
        return await task(start);
      } finally {
        for (const id of mine) held.delete(id);
        sweep().catch(warn);
      }
    },

    /** Returns a warning if the model fails. A later pass tries again. */
    async embedNow(editionIds: number[]): Promise<string[]> {
      try {
        if (embedder) for (const id of editionIds) await embed(embedder, id);
        return [];
      } catch (error) {
        return [`${messageOf(error)} Until it works, the new documents are found by their words alone.`];
      }
    },

    async close() {
      closed = true;
      await turns.drained();
    },
  };
}
