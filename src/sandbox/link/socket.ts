import type { Http2Stream } from "node:http2";
import { Duplex, type Readable } from "node:stream";

/**
 * Makes a stream of the link look like a socket to Node's HTTP and TLS. Unlike `Duplex.from`, it lets what was written
 * arrive even if it is destroyed at once, as they do with a socket after their last write.
 */
export function asSocket(stream: Http2Stream, incoming: Readable = stream): Duplex {
  const socket = new Duplex({
    read: () => void incoming.resume(),
    write: (chunk, _, done) => void stream.write(chunk, done),
    final(done) {
      stream.end();
      done();
    },
    destroy(error, done) {
      // A stream that is paused never closes.
      incoming.off("data", receive).resume();
      stream.close();
      done(error);
    },
  });
  const receive = (chunk: Buffer) => socket.push(chunk) || incoming.pause();
  incoming.on("data", receive).on("end", () => socket.push(null));
  incoming.on("close", () => incoming.readableEnded || socket.destroy());
  // Ending is how HTTP's peers hang up, and nothing can be written to a stream that has closed.
  socket.on("end", () => (stream.destroyed ? socket.destroy() : stream.once("close", () => socket.destroy())));
  return socket.on("error", () => {});
}

/** Joins a client to its tunnel. A `pipeline` would drop the end of a reply whose host hangs up before it is read. */
export function joinTunnel(client: Duplex, tunnel: Duplex): void {
  client.pipe(tunnel).pipe(client);
  tunnel.on("error", () => {}).on("close", () => (tunnel.readableEnded ? client.resume() : client.destroy()));
  client.on("close", () => tunnel.destroy());
}
