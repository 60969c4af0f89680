import { isDeepStrictEqual } from "node:util";
import type { Actor } from "../accounts/access.ts";
import { audit } from "../accounts/audit.ts";
import type { Database } from "../platform/database.ts";
import { unavailable } from "../platform/errors.ts";
import type { Labels } from "../platform/labels.ts";
import type { Platform } from "../platform/platform.ts";
import type { Settings } from "../platform/settings.ts";
import type { Listener } from "./announcements.ts";
import { hiddenPromptOf, sealHiddenPrompt } from "./binding.ts";
import { type AgentOptions, checkOptions, specOf } from "./options.ts";
import { hasForbiddenNetwork, type StartedWith } from "./outdated.ts";
import type { Reconciler } from "./reconciler.ts";
import { type Agent, getAgent, loadAgent, requireSleeplessRoom, saveSettings } from "./store.ts";

/** What is left out stays as it is. */
export interface Update {
  name?: string | undefined;
  model?: string | undefined;
  hiddenPrompt?: string | undefined;
  labels?: Labels | undefined;
  /** One that is there and undefined goes back to its default. */
  options: AgentOptions;
}

interface Parts extends Pick<Platform, "db" | "vault" | "settings"> {
  reconciler: Reconciler;
  announce: Listener;
}

const REPLACE_WAIT_MS = 30_000;

/** What a sandbox is given when it starts, and keeps. */
const fixedAtStart = ({ model, options, hiddenPrompt }: Agent, settings: Settings) => ({
  model,
  hiddenPrompt,
  fallbackModel: options.fallbackModel,
  env: options.env ?? {},
  timeZone: options.timeZone,
  spec: specOf(options, settings),
});

function startedWithAfter(before: Agent, after: Agent, settings: Settings): StartedWith | null {
  const [was, is] = [fixedAtStart(before, settings), fixedAtStart(after, settings)];
  if (before.startedWith || isDeepStrictEqual(was, is)) return before.startedWith;
  return { model: was.model, fallbackModel: was.fallbackModel, directNetwork: was.spec.directNetwork };
}

function fieldsOf({ options, ...others }: Update): string[] {
  const given = Object.entries(others).filter(([, value]) => value !== undefined);
  return [...given.map(([name]) => name), ...Object.keys(options)];
}

/** Changes an agent's settings. Rules hold at once; what its sandbox was started with, from the next run. */
export function createUpdater({ db, vault, settings, reconciler, announce }: Parts) {
  /** Undefined if it stays. Sealing the same text again would look like a change. */
  async function sealIfChanged(agent: Agent, text: string | undefined) {
    if (text === undefined || text === (await hiddenPromptOf({ vault }, agent))) return undefined;
    return text ? sealHiddenPrompt({ vault }, agent, text) : null;
  }

  async function store(tx: Database, before: Agent, update: Update, hiddenPrompt: Buffer | null | undefined) {
    const after: Agent = {
      ...before,
      name: update.name ?? before.name,
      model: update.model ?? before.model,
      labels: update.labels ?? before.labels,
      hiddenPrompt: hiddenPrompt === undefined ? before.hiddenPrompt : hiddenPrompt,
      options: { ...before.options, ...update.options },
    };
    const givesUpSleep = after.options.sleep === false && before.options.sleep !== false;
    if (givesUpSleep && before.wanted !== "stopped") await requireSleeplessRoom(tx, reconciler.capacity.limit);
    return saveSettings(tx, { ...after, startedWith: startedWithAfter(before, after, settings) });
  }

  /** Waits for a sandbox that can be replaced now, so that a command which follows finds the new one. */
  async function carryOut(agent: Agent) {
    const { id } = agent;
    if (hasForbiddenNetwork(agent, settings)) reconciler.reconsider(id);
    reconciler.settleSoon(id);
    async function isInForce() {
      const current = await loadAgent(db, id);
      return current && reconciler.replacements.isDue(current) ? undefined : true;
    }
    if (await reconciler.changes.until(id, isInForce, REPLACE_WAIT_MS)) return;
    if (!hasForbiddenNetwork(agent, settings)) return;
    throw unavailable(
      "change_pending",
      "The change is stored, but the sandbox with the direct network has not stopped yet. Hangar keeps trying.",
    );
  }

  return async function update(actor: Actor, id: string, wanted: Update): Promise<Agent> {
    checkOptions(wanted.options, settings);
    const fields = fieldsOf(wanted);
    const read = (handle: Database) => getAgent(handle, actor.organizationId, id);
    if (fields.length === 0) return read(db);

    const hiddenPrompt = await sealIfChanged(await read(db), wanted.hiddenPrompt);
    const agent = await db.transaction().execute(async (tx) => {
      const saved = await store(tx, await read(tx), wanted, hiddenPrompt);
      await audit(tx, actor, "agent.updated", id, { name: saved.name, fields });
      return saved;
    });
    await Promise.all([announce.updated(agent, fields), carryOut(agent)]);
    return read(db);
  };
}
