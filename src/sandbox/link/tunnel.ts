import type { ServerHttp2Stream } from "node:http2";
import { pipeline } from "node:stream/promises";
import { type AddressPolicy, normalHost } from "../../platform/addresses.ts";
import { dial } from "../../platform/dial.ts";
import { invalid } from "../../platform/errors.ts";
import type { Incoming } from "./link.ts";

export { dial, dialWeb } from "../../platform/dial.ts";

export interface Destination {
  host: string;
  port: number;
}

export function targetOf({ url }: Incoming): Destination {
  const host = normalHost(url.searchParams.get("host") ?? "");
  const port = Number(url.searchParams.get("port"));
  if (!/^[\w.:-]{1,253}$/.test(host) || !Number.isInteger(port) || port < 1 || port > 65535) {
    throw invalid("invalid_target", "The target must be a host and a port.");
  }
  return { host, port };
}

/** Connects a sandbox to a host. Each redirect is a new tunnel, and so is checked anew. */
export async function connectTunnel(addresses: AddressPolicy, target: Destination, stream: ServerHttp2Stream) {
  const socket = await dial(addresses, target);
  try {
    stream.respond({ ":status": 200 });
    await Promise.all([pipeline(stream, socket), pipeline(socket, stream)]);
  } finally {
    socket.destroy();
  }
}
