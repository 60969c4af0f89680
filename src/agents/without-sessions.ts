import { posix } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { extract, pack } from "tar-stream";

/** Where the supervisor and the harness keep what was said, in the home folder. */
const SESSION_FOLDERS = [".local/state/hangar", ".local/state/opencode", ".local/share/opencode"];

function holdsSessions(name: string): boolean {
  const path = posix.join("/", name, "/");
  return SESSION_FOLDERS.some((folder) => path.startsWith(`/${folder}/`));
}

/** The tar archive of a home folder, less every trace of its agent's conversations. */
export function withoutSessions(home: Readable): Readable {
  const entries = extract();
  const kept = pack();
  const result = Readable.from(kept, { objectMode: false });

  async function copy() {
    for await (const entry of entries) {
      const { header } = entry;
      const linksToSessions = header.type === "link" && holdsSessions(header.linkname ?? "");
      if (holdsSessions(header.name) || linksToSessions) entry.resume();
      else await pipeline(entry, kept.entry(header));
    }
  }

  Promise.all([pipeline(home, entries), copy()]).then(
    () => kept.finalize(),
    (error) => result.destroy(error),
  );
  return result.on("close", () => {
    entries.destroy();
    kept.destroy();
  });
}
