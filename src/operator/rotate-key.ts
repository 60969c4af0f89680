import { renameSync } from "node:fs";
import { SetupError } from "../platform/errors.ts";
import { masterKeyFile, newMasterKey, readMasterKey, writeMasterKey } from "../platform/master-key.ts";
import type { Settings } from "../platform/settings.ts";
import { excludeBackups, excludeServer, withInstallation } from "./installation.ts";

/**
 * Replaces the master key. It wraps the vault's data keys and nothing else, so this covers every sealed value in
 * whatever table. Returns what the operator must do next.
 */
export function rotateKey(settings: Settings, keyFile: string | undefined): Promise<string> {
  const dataDir = settings.HANGAR_DATA_DIR;
  const given = keyFile === undefined ? undefined : readMasterKey(keyFile);
  if (keyFile !== undefined && !given) throw new SetupError(`There is no file ${keyFile}.`);

  return withInstallation(settings, async ({ vault }) => {
    // A running server would go on wrapping new data keys under the old master key.
    const unlocks = [excludeServer(dataDir)];
    try {
      unlocks.push(excludeBackups(dataDir));
      if (settings.HANGAR_MASTER_KEY) {
        if (!given) {
          throw new SetupError(
            "The key is in HANGAR_MASTER_KEY, so you must keep the new one too. " +
              "Run: openssl rand -hex 32 > new.key && hangar rotate-key --key-file new.key",
          );
        }
        await vault.rewrap(given);
        return `The master key is replaced. Set HANGAR_MASTER_KEY to the key in ${keyFile}, and start the server.`;
      }

      // On disk before the database depends on it. If this is cut short, the vault finds it there.
      const file = masterKeyFile(dataDir);
      await vault.rewrap(writeMasterKey(`${file}.next`, given ?? newMasterKey()));
      renameSync(`${file}.next`, file);
      return `The master key in ${file} is replaced. Make a new backup, and start the server.`;
    } finally {
      for (const unlock of unlocks) unlock();
    }
  });
}
