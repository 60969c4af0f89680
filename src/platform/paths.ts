import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** A path inside the installed package. Compiled or not, this code lies two folders deep. */
export const packagePath = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

export const manifest: { version: string; optionalDependencies: { "opencode-linux-x64-baseline": string } } =
  JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
