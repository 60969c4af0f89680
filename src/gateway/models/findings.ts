import type { Dispatcher } from "undici";
import { type Facts, type Limits, limitsFrom } from "./limits.ts";
import { askServer } from "./listing.ts";
import type { Endpoint, Model } from "./model.ts";
import { createRecent } from "./recent.ts";

export type Findings = ReturnType<typeof createFindings>;

interface Lessons extends Facts {
  /** The fields of a request that it has refused. */
  refused: string[];
}

const REMEMBERED = 10_000;
const LESSON_MS = 86_400_000;
const LISTING_MS = 300_000;
/** Servers that people run themselves are often set to this much. The large vendors' models all have far more. */
const ASSUMED = { byServer: 32_768, byVendor: 128_000 };

const placeOf = ({ endpoint }: Model) => `${endpoint?.url} ${endpoint?.remoteId}`;

/**
 * What is found out about models while the server runs. A refusal can repeat words that a sandbox chose, so its lesson
 * holds for one organization only.
 */
export function createFindings(dispatcherFor: (endpoint: Endpoint) => Promise<Dispatcher>) {
  const lessons = createRecent<Lessons>(REMEMBERED, LESSON_MS);
  const listings = createRecent<{ facts: Facts }>(REMEMBERED);
  const asked = createRecent<Promise<unknown>>(REMEMBERED, LISTING_MS);
  const keyOf = (organizationId: number | undefined, model: Model) => `${organizationId} ${placeOf(model)}`;
  const lessonsOf = (organizationId: number | undefined, model: Model): Lessons =>
    lessons.get(keyOf(organizationId, model)) ?? { refused: [] };

  /** Only the first answer is waited for. A later one takes over when it comes. */
  async function consultServer(model: Model): Promise<void> {
    const { endpoint, stated, catalogued } = model;
    if (!endpoint?.listUrl || stated.context || (catalogued && !endpoint.isPlain)) return;
    const place = placeOf(model);
    const ask = async () => {
      const { facts } = await askServer(endpoint, await dispatcherFor(endpoint));
      if (facts.context || !listings.get(place)) listings.set(place, { facts });
    };
    const answer =
      asked.get(place) ??
      asked.set(
        place,
        ask().catch(() => {}),
      );
    if (!listings.get(place)) await answer;
  }

  function knownLimits(organizationId: number | undefined, model: Model): Limits {
    const isOwnServer = model.endpoint?.listUrl !== undefined;
    return limitsFrom({
      stated: model.stated,
      listed: listings.get(placeOf(model))?.facts,
      catalogued: model.catalogued,
      learnt: lessonsOf(organizationId, model),
      assumed: isOwnServer ? ASSUMED.byServer : ASSUMED.byVendor,
    });
  }

  return {
    knownLimits,
    refusedFields: (organizationId: number | undefined, model: Model) => lessonsOf(organizationId, model).refused,

    async limitsOf(organizationId: number | undefined, model: Model): Promise<Limits> {
      await consultServer(model);
      return knownLimits(organizationId, model);
    },

    learn(organizationId: number | undefined, model: Model, lesson: Partial<Lessons>): void {
      const old = lessonsOf(organizationId, model);
      lessons.set(keyOf(organizationId, model), {
        context: lesson.context ?? old.context,
        output: lesson.output ?? old.output,
        refused: [...new Set([...old.refused, ...(lesson.refused ?? [])])],
      });
    },
  };
}
