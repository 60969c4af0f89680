import { Readable } from "node:stream";
import { z } from "zod";
import type { App } from "../../../src/dialects/app.ts";
import { whenClosed } from "../../../src/dialects/http/streams.ts";
import type { Services } from "../../../src/dialects/services.ts";
import { ASK_NOBODY } from "../../../src/runs/ask-policy.ts";
import type { Update } from "../../../src/runs/follow.ts";

declare module "../../../src/runs/origins.ts" {
  interface Origins {
    kiosk: "a shop's kiosk";
  }
}
declare module "../../../src/runs/end-users.ts" {
  interface Realms {
    kiosk: "the number on a shopper's card";
  }
}

const body = z.object({ app: z.string().max(200), card: z.string().max(50), text: z.string().min(1).max(1000) });

async function* wordsOf(updates: AsyncIterable<Update>) {
  for await (const { event, progress } of updates) {
    for (const added of progress) if (added.type === "text") yield added.text;
    if (event.type === "run.finished") yield `\n[${event.data.status}]`;
  }
}

export function kioskRoutes(app: App, { runs, apps }: Pick<Services, "runs" | "apps">): void {
  app.post("/api/kiosk", { config: { access: "members:write" }, schema: { body } }, async ({ caller, body }, reply) => {
    const connection = whenClosed(reply);
    const run = await runs.submit({
      to: apps.recipient(body.app),
      actor: caller,
      endUser: { realm: "kiosk", id: body.card },
      origin: "kiosk",
      asks: ASK_NOBODY,
      session: { key: `kiosk ${body.card}` },
      text: body.text,
      connection,
    });
    return reply.type("text/plain").send(Readable.from(wordsOf(runs.follow(run, connection))));
  });
}
