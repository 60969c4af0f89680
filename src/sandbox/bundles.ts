import type { BuildOptions } from "esbuild";
import { packagePath } from "../platform/paths.ts";

/** A program as one file that plain Node.js runs. */
async function bundle(entryPoint: string, options: BuildOptions = {}): Promise<string> {
  const { build } = await import("esbuild");
  const { outputFiles } = await build({
    ...options,
    absWorkingDir: packagePath(""),
    entryPoints: [entryPoint],
    bundle: true,
    write: false,
    platform: "node",
    format: "esm",
    target: "node20",
  });
  return outputFiles.map(({ text }) => text).join("");
}

export const bundleSupervisor = () =>
  bundle("src/programs/supervisor/main.ts", {
    // For ws, which is CommonJS. It must not look for its add-ons: `require` searches the agent's home folder too.
    banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
    define: { "process.env.WS_NO_BUFFER_UTIL": "true", "process.env.WS_NO_UTF_8_VALIDATE": "true" },
  });

export const bundlePorter = () => bundle("src/programs/node-relay/main.ts");
