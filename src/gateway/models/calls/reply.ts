import type { Ending } from "../../../sandbox/link/model-calls.ts";
import type { Api, Finish, Mender } from "../apis/api.ts";
import type { Json } from "../json.ts";
import { createMeter } from "./meter.ts";
import { CLOSED, type Incoming } from "./streams.ts";

export type Reply = ReturnType<typeof readReply>;

const UNMENDED: Mender = { next: (event) => [event], end: () => [] };
/** What comes before the model's first word is a few events. A server that sends more is not waited for. */
const MAX_HELD = 1000;

/** One reply as it arrives: mended, metered, and watched for how it ends. */
export function readReply(
  api: Api,
  request: Json,
  requestLength: number,
  source: AsyncIterable<Incoming> | Incoming[],
) {
  const meter = createMeter(requestLength);
  const given = new Set<string>();
  const extras: Record<string, Json> = {};
  const held: Json[] = [];
  let finish: Finish | undefined;
  let error: Json | undefined;
  let thrown: unknown;

  async function* mended(): AsyncGenerator<Json> {
    const mender = api.reply.mend?.(request) ?? UNMENDED;
    let closed = false;
    try {
      for await (const event of source) {
        closed = event === CLOSED;
        if (event === CLOSED) break;
        meter.countEvent();
        yield* mender.next(event);
      }
    } catch (cause) {
      thrown = cause;
    }
    yield* mender.end(closed);
  }

  async function* watched(): AsyncGenerator<Json> {
    for await (const event of mended()) {
      const reading = api.reply.read(event);
      error = reading.error;
      if (error) return;
      meter.note(reading);
      if (reading.gives) given.add(reading.gives);
      finish = reading.finish ?? finish;
      Object.assign(extras, reading.extras);
      yield event;
      if (reading.last) return;
    }
  }
  const events = watched();

  return {
    meter,
    extras,
    /** Why it has no ending: the provider's error, or what was thrown while it was read, or else it just stopped. */
    failure: () => ({ error, thrown }),

    /** Undefined until it is whole. */
    ending(): Ending | undefined {
      if (error) return undefined;
      return finish === "done" && !given.has("text") && !given.has("call") ? "empty" : finish;
    },

    /** Waits for the first thing that the model gives. False if it failed before that, and can be tried again unseen. */
    async begin(): Promise<boolean> {
      while (given.size === 0 && held.length < MAX_HELD) {
        const next = await events.next();
        if (next.done) return finish !== undefined && !error;
        held.push(next.value);
      }
      return true;
    },

    async *events(): AsyncGenerator<Json> {
      yield* held.splice(0);
      yield* events;
    },
  };
}
