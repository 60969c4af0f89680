import { createChanges } from "../../platform/concurrency.ts";
import { badGateway, HangarError, invalid, notFound } from "../../platform/errors.ts";
import type { Webhook } from "./adapter.ts";
import { channelsBlock } from "./dsl.ts";
import { pruneHistory } from "./history.ts";
import { createVerification } from "./identities/verification.ts";
import { createAdvance } from "./inbox/advance.ts";
import { createHandOver } from "./inbox/attachments.ts";
import { createDispatch } from "./inbox/dispatch.ts";
import { waitingThreads } from "./inbox/messages.ts";
import { createInstanceChanges } from "./instances/changes.ts";
import { createLives, type Live } from "./instances/live.ts";
import { createPresence } from "./instances/presence.ts";
import { type Instance, removeIfSpent } from "./instances/store.ts";
import { THREADS_AT_ONCE } from "./limits.ts";
import { createPosts } from "./outbox/posts.ts";
import { createRespond } from "./outbox/respond.ts";
import { createFlush } from "./outbox/send.ts";
import { type Parts, wakeThread } from "./parts.ts";
import { PlatformError } from "./platform-error.ts";

export type Channels = ReturnType<typeof createChannels>;

const PRUNE_MS = 3_600_000;
const WAKING_EVENTS = ["run.finished", "ask.raised", "ask.closed"];

/** Chat, mail and schedules: an inbox, an outbox, and the instances that they serve. */
export function createChannels(parts: Parts) {
  const { db, vault, log, settings, addresses, publicUrl, outbound, outbox, jobs } = parts;
  const { agents, files, runs, knowledge, tools, apps, automation, dsl } = parts;
  const replies = createChanges();
  const lives = createLives({ db, vault, log, settings, addresses, publicUrl, outbound, jobs, replies });

  const respond = createRespond({ db, jobs, publicUrl, replies });
  const posts = createPosts({ db, jobs, outbox, publicUrl, lives });
  const flush = createFlush({ db, publicUrl, posts });

  const handOver = createHandOver({ db, agents, files, knowledge, settings });
  const dispatch = createDispatch({ db, publicUrl, apps, runs, tools, automation, handOver, respond });
  const advance = createAdvance({ db, runs, files, tools, respond, dispatch });

  const presence = createPresence({ db, jobs, log, vault }, lives);
  const changes = createInstanceChanges({ db, vault, jobs, automation, lives, presence, posts });
  dsl.addBlock(channelsBlock({ db, vault, automation }, changes));
  const verification = createVerification({ db, settings, addresses, publicUrl, outbound, jobs });
  jobs.every("prune channels", PRUNE_MS, () => pruneHistory({ db, settings }));

  for (const [kind, step] of [
    ["channel.inbox", advance],
    ["channel.outbox", flush],
  ] as const) {
    jobs.handle(kind, {
      // What throws here is the database, and a message is never given up for that.
      attempts: Infinity,
      concurrency: THREADS_AT_ONCE,
      async run({ instanceId, thread }, shutdown) {
        const live = await lives.get(instanceId);
        const againAt = live && (await step(live, thread, shutdown));
        if (live?.retired && (await removeIfSpent(db, instanceId))) await lives.forget(instanceId);
        return againAt ? { againAt } : undefined;
      },
    });
  }

  async function wakeWaiting(runId?: string) {
    for (const thread of await waitingThreads(db, runId)) await wakeThread({ jobs }, db, "channel.inbox", thread);
  }
  runs.log.onCommit((_, events) => {
    for (const { type, runId } of events) {
      if (runId && WAKING_EVENTS.includes(type))
        wakeWaiting(runId).catch((err) => log.warn({ err }, "could not wake a thread"));
    }
  });

  /** The instance behind a webhook's URL. */
  async function addressed(type: string, id: number): Promise<Live> {
    const live = await lives.get(id);
    if (live?.type !== type || live.retired) throw notFound("channel instance", id);
    return live;
  }

  const asGateway = (live: Live) => (error: unknown) => {
    throw error instanceof PlatformError ? badGateway("platform_failed", live.explain(error)) : error;
  };

  return {
    ...changes,
    verification,
    addressed,

    async receive(type: string, id: number, request: Webhook) {
      const live = await addressed(type, id);
      if (!live.adapter.receive) throw new HangarError(405, "no_webhook", `${live.adapter.name} has no webhook.`);
      return live.adapter.receive(live.channel, request).catch(asGateway(live));
    },

    async requestPairing({ type, id }: Instance) {
      const live = await addressed(type, id);
      if (!live.adapter.requestPairing) throw invalid("no_pairing", `${live.adapter.name} has no pairing code.`);
      return live.adapter.requestPairing(live.channel).catch(asGateway(live));
    },

    async open() {
      await wakeWaiting();
      await presence.open();
      await verification.open();
    },

    async close() {
      await lives.close();
      await presence.drained();
    },
  };
}
