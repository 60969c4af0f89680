import { once } from "node:events";
import { get } from "node:https";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { createLog } from "../../src/platform/log.ts";
import { openPlatform } from "../../src/platform/platform.ts";
import { readSettings } from "../../src/platform/settings.ts";
import { NEXT_CREDENTIAL, pinnedTo } from "../../src/sandbox/link/dialing.ts";
import { holderOf, issueCredential, revokeCredential } from "../../src/sandbox/swarm/credentials.ts";
import { createListener } from "../../src/sandbox/swarm/listener.ts";
import { identitiesOf } from "../../src/sandbox/swarm/node-relays.ts";
import { environmentFor } from "../support/hangar.ts";

describe("the listener for links", () => {
  let db, listener, port, trust;

  beforeAll(async () => {
    const platform = await openPlatform(readSettings(environmentFor({})), createLog("silent"));
    const { server } = await identitiesOf(platform, "test");
    [db, listener, trust] = [platform.db, createListener(platform, server), pinnedTo(server.certificate)];
    port = await listener.listen("127.0.0.1", 0);
  });
  afterAll(async () => {
    await listener.close();
    await db.destroy();
  });

  async function dial(credential, path = "/link") {
    const headers = credential ? { authorization: `Bearer ${credential}` } : {};
    const socket = new WebSocket(`wss://127.0.0.1:${port}${path}`, { ...trust, headers });
    onTestFinished(() => socket.terminate());
    const [[answer]] = await Promise.all([once(socket, "upgrade"), once(socket, "open")]);
    return { socket, next: answer.headers[NEXT_CREDENTIAL] };
  }

  async function link(id, credential) {
    const [transport, dialed] = await Promise.all([listener.accept(id, 60_000), dial(credential)]);
    return { transport, ...dialed };
  }

  test("takes a credential once, and gives the next with its answer", async () => {
    const first = await issueCredential(db, "a");
    const { socket, transport, next } = await link("a", first);
    socket.send("hello");
    expect(String((await once(transport, "data"))[0])).toBe("hello");
    await expect.poll(() => holderOf(db, first)).toBeUndefined();

    await expect(dial(first)).rejects.toThrow("401");
    expect(transport.destroyed).toBe(false);
    expect((await link("a", next)).next).not.toBe(next);
    await expect.poll(() => transport.destroyed).toBe(true);
  });

  test("takes it again if its answer may never have arrived, and voids the successor that was in it", async () => {
    const first = await issueCredential(db, "b");
    const unheard = await link("b", first);
    await link("b", first);
    await expect(dial(unheard.next)).rejects.toThrow("401");
  });

  test("refuses one that is missing, made up, another sandbox's, replaced or revoked", async () => {
    const [replaced, current, revoked] = [
      await issueCredential(db, "c"),
      await issueCredential(db, "c"),
      await issueCredential(db, "d"),
    ];
    await issueCredential(db, "e");
    await revokeCredential(db, "d");
    for (const wrong of [undefined, "c", "c.guess", current.replace("c.", "e."), replaced, revoked]) {
      await expect(dial(wrong)).rejects.toThrow("401");
    }
    expect(JSON.stringify(await db.selectFrom("linkCredentials").selectAll().execute())).not.toContain(
      current.slice(2),
    );
  });

  test("serves nothing else", async () => {
    await expect(dial(await issueCredential(db, "f"), "/api/v1/agents")).rejects.toThrow("404");
    for (const path of ["/", "/link", "/api/health"]) {
      const [response] = await once(get(`https://127.0.0.1:${port}${path}`, trust), "response");
      expect(response.resume().statusCode).toBe(404);
    }
  });
});
