import type { IncomingHttpHeaders } from "node:http";
import type { ModelChoice } from "../../sandbox/link/protocol.ts";
import type { Asks } from "./asks.ts";
import type { ModelEndpoint } from "./model-endpoint.ts";
import type { Run } from "./runner.ts";
import type { ToolEndpoint } from "./tool-endpoint.ts";

/** The coding agent's own program. Only its folder under `harnesses/` knows its names, headers and config. */
export interface Harness {
  /** Its process, whose ports are not the agent's. */
  pid: number | undefined;
  /** Variables that it was started with, and that its commands must not inherit. */
  privateVariables: string[];

  /** Resolves once it answers. */
  checkHealth(): Promise<void>;
  /** Does ahead of time what would slow a first turn. No model is called. */
  warmUp(model: ModelChoice, models: ModelEndpoint): Promise<void>;
  bind(setup: HarnessSetup): Promise<void>;

  /**
   * Works on the run's prompt and pictures, with its `chosenModel` if it has one, telling
   * `run.transcript` and the asks what happens, until it is done or `run.stopped`
   * fires. Returns why it failed, if it did. A session has one run at a time, and keeps its history over a restart.
   */
  prompt(run: Run): Promise<string | undefined>;
  /** Erases a session's history, if it has any. No run of that session is in progress. */
  forget(sessionId: string): Promise<void>;
  /** Who made a model call with these headers, if that was for a run in progress. */
  callerOf(headers: IncomingHttpHeaders): Promise<Caller | undefined>;

  stop(): Promise<void>;
  kill(): void;
}

/** One conversation within a run. */
export interface Caller {
  run: Run;
  /** The harness's name for it. */
  session: string;
  /** What the call in progress is for: the run's own answer, a sub-agent's, or a summary that shortens the history. */
  role(): "agent" | "sub-agent" | "summary";
  /** Adds a message that only the model sees, and that it must answer once the call or tool in progress is over. */
  steer(text: string): Promise<void>;
}

/** What makes it one agent's. Secrets are not here: they reach its commands through the shell's environment. */
export interface HarnessSetup {
  model: ModelChoice;
  models: ModelEndpoint;
  hiddenPrompt: string;
  /** For an agent to which the gateway serves tools. */
  tools: ToolEndpoint | undefined;
}

export interface HarnessOptions {
  /** What its commands start with. They must run in bash, which reads the rest from a file. */
  environment: NodeJS.ProcessEnv;
  asks: Asks;
  /** Writes to the sandbox's log. */
  say(text: string): void;
  /** Ends the sandbox, which the server then replaces. */
  fail(reason: string): void;
}

export type StartHarness = (options: HarnessOptions) => Harness;
