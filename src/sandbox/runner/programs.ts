import { packagePath } from "../../platform/paths.ts";

let bundled: Promise<{ runner: string; call: string }> | undefined;

async function bundle() {
  const { build } = await import("esbuild");
  const { outputFiles } = await build({
    absWorkingDir: packagePath(""),
    entryPoints: ["src/programs/tool-runner/main.ts", "src/programs/tool-runner/call.ts"],
    outdir: "unwritten",
    write: false,
    bundle: true,
    minify: true,
    platform: "node",
    format: "cjs",
    target: "node20",
  });
  const textOf = (name: string) => outputFiles.find(({ path }) => path.endsWith(name))?.text ?? "";
  return { runner: textOf("main.js"), call: textOf("call.js") };
}

/** Neither is in the image: the runner's program is its command line, and a call's arrives over the link. */
export const runnerPrograms = () =>
  (bundled ??= bundle().catch((error) => {
    bundled = undefined;
    throw error;
  }));
