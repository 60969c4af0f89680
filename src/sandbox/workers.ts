import type { Duplex } from "node:stream";

/** A worker is a program that a runtime confines as it does an agent, but that keeps no files and has no supervisor. */
export type WorkerKind = "runner" | "model-server";

/** Where a worker finds itself. There it reads its `file`, and listens if it is a server. */
export type Place =
  | { inContainer: true; file: string; host: string; port: number; cpus: number }
  | { inContainer: false; file: string; socket: string };

export interface WorkerSpec {
  id: string;
  /** And the setting that names it. Without one, the agents' image. */
  image?: { name: string; setting: string };
  memoryMb: number;
  cpus: number;
  /** A file of the server's disk for it to read. */
  file?: { path: string; size: number };
  command(place: Place): string[];
}

export interface WorkerEnding {
  outOfMemory: boolean;
  exitCode: number | null;
  /** The end of what it has printed. */
  output: string;
}

/** A runtime's workers of one kind. Every call is harmless when there is nothing for it to do. */
export interface Workers {
  /** Starts one, and gives its stdio, which no log records. It must end by itself when that closes. */
  attach(spec: WorkerSpec): Promise<Duplex>;
  /** Starts one that listens. In a container, it outlives the server. */
  start(spec: WorkerSpec, signal: AbortSignal): Promise<void>;
  /** A new connection to one that listens. */
  connect(id: string): Promise<Duplex>;
  isRunning(id: string): Promise<boolean>;
  endingOf(id: string): Promise<WorkerEnding>;
  /** With those that an earlier server left. */
  list(): Promise<string[]>;
  remove(id: string): Promise<void>;
  /** The server is going away. */
  close(): Promise<unknown>;
}
