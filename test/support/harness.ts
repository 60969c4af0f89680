import { join } from "node:path";
import { build } from "esbuild";

/** Which harness the agents of a test's server get. `setup-file.ts` sets it for each file, and a suite may change it. */
export const chosen = { harness: "opencode" };

let bundled: Promise<string> | undefined;

async function bundleScripted() {
  const { outputFiles } = await build({
    entryPoints: [join(import.meta.dirname, "scripted/main.ts")],
    // Only a sandbox on a Swarm dials.
    external: ["./dial.ts"],
    bundle: true,
    write: false,
    platform: "node",
    format: "esm",
    target: "node20",
  });
  return outputFiles[0].text;
}

/** What the local runtime runs in place of Hangar's own supervisor, if anything. */
export const supervisorForTest = () =>
  chosen.harness === "scripted" ? () => (bundled ??= bundleScripted()) : undefined;
