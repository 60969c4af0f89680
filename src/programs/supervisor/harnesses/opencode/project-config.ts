import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { places } from "../../places.ts";

/*
 * OpenCode 1.19.5 has a second config loader, which ignores OPENCODE_DISABLE_PROJECT_CONFIG. It finds a repository's
 * `.opencode` and `opencode.json`, and runs the plugins that they name, unasked. No setting reaches it. But it passes
 * what it has found through `toReversed`, so this plugin of ours, which is loaded before it, drops those paths there.
 * test/harness/repository.test.ts shows whether a newer OpenCode still needs this, and whether it still works.
 */
const PLUGIN = String.raw`
const PROJECT_CONFIG = /^\/(.*\/)?(\.opencode|opencode\.jsonc?)$/s;
const isProjectConfig = (item) => typeof item === "string" && PROJECT_CONFIG.test(item);
const { toReversed } = Array.prototype;

Array.prototype.toReversed = function () {
  return this.length > 0 && Array.prototype.every.call(this, isProjectConfig) ? [] : toReversed.call(this);
};

export default { id: "hangar-no-project-config", server: async () => ({}) };
`;

/** Writes the plugin, and returns its entry for OpenCode's config. */
export function writeProjectConfigGuard(): string {
  const file = join(places.run, "no-project-config.js");
  writeFileSync(file, PLUGIN);
  return pathToFileURL(file).href;
}
