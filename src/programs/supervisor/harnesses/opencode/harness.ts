import { EventEmitter, once } from "node:events";
import type { McpStatus } from "@opencode-ai/sdk/v2";
import type { Harness, HarnessOptions, HarnessSetup } from "../../harness.ts";
import type { Run } from "../../runner.ts";
import type { ToolEndpoint } from "../../tool-endpoint.ts";
import { relayAsks } from "./asks.ts";
import { createChosenModels } from "./chosen-models.ts";
import { createConfig } from "./config.ts";
import { packageOf } from "./provider.ts";
import { rehearseTurns } from "./rehearsal.ts";
import { type OpenCode, PRIVATE_VARIABLES, startServer } from "./server.ts";
import { createSessions } from "./sessions.ts";
import { createTurn, type Turn } from "./turn.ts";

/** OpenCode, through its own HTTP API. What its sub-agents do counts for the run that began them. */
export function startOpenCode({ environment, asks, say, fail }: HarnessOptions): Harness {
  const opencode = startServer({ environment, say, fail });
  const config = createConfig(opencode, say);
  const sessions = createSessions(opencode);
  const relayAsk = relayAsks(opencode, asks, say);
  const turns = new Map<string, Turn>();
  const chosen = createChosenModels();
  const rest = new EventEmitter().setMaxListeners(0);
  let setup: HarnessSetup;
  let working = 0;
  let updated: Promise<void> = Promise.resolve();

  const turnOf = (sessionId: string) => turns.get(sessions.rootOf(sessionId));

  opencode.onEvent((event) => {
    if (!("properties" in event) || !("sessionID" in event.properties)) return;
    const sessionId = String(event.properties.sessionID);
    const turn = turnOf(sessionId);
    turn?.onEvent(event, sessionId);
    relayAsk(event, turn?.run);
  });

  /** Since the last run, the workspace's skills may have changed, and the server may have learnt the model's limits. */
  async function update({ model: offered, chosenModel }: Run["prompt"]) {
    if (chosenModel) chosen.add(chosenModel);
    // A history cannot pass to another API behind the user's back.
    const model = offered && packageOf(offered) === packageOf(setup.model) ? offered : setup.model;
    const hasRestarted = await config.setModel(model, setup.models, chosen.all());
    setup = { ...setup, model };
    if (hasRestarted && setup.tools) await attachTools(opencode, setup.tools);
  }

  async function prompt(run: Run): Promise<string | undefined> {
    // A further model takes a restart, which would end the other sessions' turns.
    while (working > 0 && chosen.lacks(run.prompt.chosenModel))
      await once(rest, "idle", { signal: run.stopped.signal });
    if (working++ === 0) updated = update(run.prompt);
    try {
      await updated;
      return await work(run);
    } finally {
      if (--working === 0) rest.emit("idle");
    }
  }

  async function work(run: Run): Promise<string | undefined> {
    const root = await sessions.open(run.prompt.sessionId);
    // By the time that it answers this, it has read the new list.
    if (await setup.tools?.refresh(run.stopped.signal)) await opencode.call("GET", "/mcp");
    if (run.stopped.signal.aborted) return undefined;
    const turn = createTurn({ opencode, run, root, models: run.prompt.chosenModel ?? setup.model, fail });
    turns.set(root, turn);
    return turn.perform().finally(() => turns.delete(root));
  }

  return {
    pid: opencode.pid,
    privateVariables: PRIVATE_VARIABLES,
    checkHealth: () => opencode.call("GET", "/global/health"),
    prompt,
    forget: sessions.forget,
    stop: opencode.stop,
    kill: opencode.kill,

    async warmUp(model, models) {
      await config.setModel(model, models);
      await models.rehearse(model, () => rehearseTurns(opencode));
    },

    async bind(given) {
      setup = given;
      config.setHiddenPrompt(setup.hiddenPrompt);
      await config.setModel(setup.model, setup.models, chosen.all());
      if (setup.tools) await attachTools(opencode, setup.tools);
    },

    async callerOf(headers) {
      const sessionId = String(headers["x-opencode-session-id"]);
      await sessions.load(sessionId).catch(() => {});
      return turnOf(sessionId)?.callerIn(sessionId);
    },
  };
}

async function attachTools(opencode: OpenCode, { url, headers, timeoutMs }: ToolEndpoint) {
  const config = { type: "remote", url, headers, oauth: false, timeout: timeoutMs };
  const { hangar } = await opencode.call<Record<string, McpStatus>>("POST", "/mcp", { name: "hangar", config });
  if (hangar?.status !== "connected") throw new Error(`OpenCode did not take the tools: ${JSON.stringify(hangar)}`);
}
