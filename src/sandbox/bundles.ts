import { readFile } from "node:fs/promises";
import { SetupError } from "../platform/errors.ts";
import { packagePath } from "../platform/paths.ts";

/** A program as one file that plain Node.js runs, as scripts/build-server.js has bundled it. */
export const readProgram = (name: string): Promise<string> =>
  readFile(packagePath(`lib/programs/${name}`), "utf8").catch(() => {
    throw new SetupError(`lib/programs/${name} is missing. In a checkout, run: npm run build`);
  });

export const bundleSupervisor = () => readProgram("supervisor.mjs");
export const bundleNodeRelay = () => readProgram("node-relay.mjs");
export const bundleFileSearch = () => readProgram("file-search.mjs");
