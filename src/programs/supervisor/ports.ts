import { once } from "node:events";
import { readdir, readFile, readlink } from "node:fs/promises";
import type { ServerHttp2Stream } from "node:http2";
import { connect, type Socket } from "node:net";
import { dirname } from "node:path";
import { Refusal } from "../../sandbox/link/link.ts";
import { asSocket, joinTunnel } from "../../sandbox/link/socket.ts";
import { places } from "./places.ts";

const LISTENING = "0A";
const CONFINED = process.env.HANGAR_SANDBOX_WORKSPACE === undefined;

/** The ports on which the agent's programs listen, without ours and the harness's. Only Linux tells. */
export async function listeningPorts(harnessPid: number | undefined): Promise<number[]> {
  const tables = await Promise.all(
    ["tcp", "tcp6"].map((name) => readFile(`/proc/net/${name}`, "utf8").catch(() => "")),
  );
  const rows = tables.flatMap((table) => table.split("\n")).map((line) => line.trim().split(/\s+/));
  const pids = (await readdir("/proc").catch(() => [])).map(Number);
  const others = pids.filter((pid) => pid && pid !== process.pid && pid !== harnessPid);
  const held = new Set((await Promise.all(others.map(descriptorsOf))).flat());
  const ports = rows
    .filter((row) => row[3] === LISTENING && held.has(`socket:[${row[9]}]`))
    .map((row) => Number.parseInt(row[1]?.split(":")[1] ?? "", 16));
  return [...new Set(ports)].sort((a, b) => a - b);
}

async function descriptorsOf(pid: number): Promise<string[]> {
  const target = (name: string) => readlink(`/proc/${pid}/${name}`).catch(() => "");
  // Outside a container, the machine's other programs are in sight too.
  if (!CONFINED && !(await target("cwd")).startsWith(`${dirname(places.workspace)}/`)) return [];
  const names = await readdir(`/proc/${pid}/fd`).catch(() => []);
  return Promise.all(names.map((name) => target(`fd/${name}`)));
}

/** Joins the stream to a port in the sandbox. A server that listens on "localhost" may have taken either address. */
export async function connectToPort(stream: ServerHttp2Stream, port: number): Promise<void> {
  const socket = await dial("127.0.0.1", port)
    .catch(() => dial("::1", port))
    .catch(() => {
      throw new Refusal(404, "port_closed", `Nothing listens on port ${port} in the agent's sandbox.`);
    });
  if (stream.closed || stream.destroyed) return void socket.destroy();
  stream.respond({ ":status": 200 });
  joinTunnel(asSocket(stream), socket);
}

async function dial(host: string, port: number): Promise<Socket> {
  const socket = connect({ host, port, noDelay: true });
  await once(socket, "connect");
  return socket;
}
