import { readReply } from "../../src/gateway/models/calls/reply.ts";
import { decompressed, eventsIn } from "../../src/gateway/models/calls/streams.ts";

/** What the gateway makes of a 200 with this body. The bytes arrive one at a time, as a network may bring them. */
export async function received(api, body, { request = {}, encoding = undefined } = {}) {
  async function* bytes() {
    for (const byte of Buffer.from(body)) yield Uint8Array.of(byte);
  }
  const reply = readReply(api, request, 4000, eventsIn(api, decompressed(bytes(), encoding, 100_000)));
  const hasBegun = await reply.begin();
  const events = [];
  for await (const event of reply.events()) events.push(event);
  return { reply, hasBegun, events };
}
