import type { Duplex, Readable } from "node:stream";
import type { WorkerKind, Workers } from "./workers.ts";

export type RuntimeName = "docker" | "local" | "swarm";

/** `stopped` also covers a sandbox of which only the files are left. A `lost` one is on a machine that is away. */
export type SandboxState = "running" | "paused" | "stopped" | "absent" | "lost";

export interface Sandbox {
  state: SandboxState;
  /** How it last ended, to finish the sentence "The sandbox …". */
  ending?: string;
  /** Its machine is being drained. It should move once it is idle, and from this time on even if it is not. */
  leaveBy?: number | undefined;
}

export interface SandboxSpec {
  memoryMb: number;
  cpus: number;
  /** A network of its own, beside the link. */
  directNetwork: boolean;
}

/** The folders of a sandbox that outlive it. */
export const FOLDERS = ["workspace", "home"] as const;
export type Folder = (typeof FOLDERS)[number];

/** A sign that a sandbox is worth a look. Hints can be lost, so nothing may depend on them alone. */
export interface Hint {
  sandboxId: string;
  outOfMemory: boolean;
}

/** The runtime itself is away. That is no sandbox's fault, and the call can be tried again later. */
export class RuntimeUnreachable extends Error {}

/** No machine that the sandbox may run on has the memory for it. Stopping one of `occupants` would free some. */
export class NoRoom extends Error {
  constructor(
    message: string,
    readonly occupants: string[],
  ) {
    super(message);
  }
}

/** What a runtime of several machines adds. */
export interface Cluster {
  cores(): number;
  /** What `start` would throw now, if anything. */
  shortage(spec: SandboxSpec, id?: string): Promise<NoRoom | undefined>;
  /** The sandboxes that have a `leaveBy`. */
  leaving(): Promise<Set<string>>;
  /** Stops a sandbox and takes its files to another machine. If that fails they are where they were. */
  move(id: string, spec: SandboxSpec, signal: AbortSignal): Promise<void>;
  /** Removes what `prepare` has put on the machines. */
  withdraw(): Promise<void>;
}

/** Where sandboxes and workers run. Every call has a deadline, and is harmless when there is nothing for it to do. */
export interface Runtime {
  name: RuntimeName;
  /** Whether a sandbox keeps what runs in it away from the host. */
  isolates: boolean;
  cluster?: Cluster;
  workers(kind: WorkerKind): Workers;

  /** Gets ready to start sandboxes, which may mean building the image. */
  prepare(progress: (line: string) => void): Promise<void>;
  /** What only the server does, and a command beside it does not. It follows `prepare`. */
  open?(): Promise<void>;
  /** The server is going away. */
  close?(): Promise<void>;
  ping(): Promise<void>;
  /** Of the machine that runs the sandboxes. Known once it is prepared. Infinite if it can tell by `NoRoom`. */
  memoryMb(): number;
  /** Differs whenever a sandbox started with `spec` would. */
  fingerprint(spec: SandboxSpec): string;
  /** Asking for the live and lost ones alone is much cheaper on a full host. */
  list(which?: "all" | "live"): Promise<Map<string, SandboxState>>;
  inspect(id: string): Promise<Sandbox>;
  watch(onHint: (hint: Hint) => void): () => unknown;

  /** Starts the sandbox on its kept files, or on new ones. It always gets today's image and limits. */
  start(id: string, spec: SandboxSpec): Promise<void>;
  /** `wait` is for a runtime on which it is the sandbox that dials. */
  connect(id: string, wait: { ms: number; signal: AbortSignal }): Promise<Duplex>;
  /** At low priority it gets only the processor time that other sandboxes leave, where the runtime can see to that. */
  setPriority(id: string, priority: "low" | "normal"): Promise<void>;
  pause(id: string): Promise<void>;
  resume(id: string): Promise<void>;
  stop(id: string): Promise<void>;
  /** Removes its files too. */
  remove(id: string): Promise<void>;

  logs(id: string, lines: number): Promise<string>;
  diskBytes(id: string): Promise<number>;
  /** A tar archive, or undefined if the sandbox has no files yet. */
  exportFolder(id: string, folder: Folder): Promise<Readable | undefined>;
  importFolder(id: string, folder: Folder, archive: Readable): Promise<void>;
}

export const STOP_GRACE_SECONDS = 3;
