import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Session } from "@opencode-ai/sdk/v2";
import { places } from "../../places.ts";
import type { OpenCode } from "./server.ts";

const FOLDER = join(places.home, ".local/state/hangar/sessions");

const fileOf = (ours: string) => join(FOLDER, encodeURIComponent(ours));
const pairedIn = (file: string) => existsSync(file) && readFileSync(file, "utf8");

/** Knows which of OpenCode's sessions stands for each of ours, and which ones its sub-agents began. */
export function createSessions(opencode: OpenCode) {
  const parents = new Map<string, string | undefined>();
  opencode.onEvent((event) => {
    if (event.type === "session.created") parents.set(event.properties.info.id, event.properties.info.parentID);
  });

  async function load(id: string): Promise<void> {
    if (!parents.has(id))
      parents.set(id, (await opencode.call<Session>("GET", `/session/${encodeURIComponent(id)}`)).parentID);
    const parent = parents.get(id);
    if (parent) await load(parent);
  }

  function rootOf(id: string): string {
    const parent = parents.get(id);
    return parent ? rootOf(parent) : id;
  }

  return {
    rootOf,
    /** Makes sure that `rootOf` is right for a session whose creation we may not have seen. */
    load,

    /** OpenCode deletes its sub-agents' sessions with it. The pair goes first, so a repeat finds nothing to fail on. */
    async forget(ours: string): Promise<void> {
      const known = pairedIn(fileOf(ours));
      rmSync(fileOf(ours), { force: true });
      if (known) await opencode.call("DELETE", `/session/${encodeURIComponent(known)}`);
    },

    /** The pairs are kept beside OpenCode's own state, so that a backup always holds both. */
    async open(ours: string): Promise<string> {
      const file = fileOf(ours);
      const known = pairedIn(file);
      if (known) return known;
      // Without a title, OpenCode would pay for a model call to make one.
      const { id } = await opencode.call<Session>("POST", "/session", { title: ours });
      mkdirSync(FOLDER, { recursive: true });
      writeFileSync(`${file}.part`, id);
      renameSync(`${file}.part`, file);
      return id;
    },
  };
}
