import { readProgram } from "../bundles.ts";

/** Neither is in the image: the runner's program is its command line, and a call's arrives over the link. */
export const runnerPrograms = async () => ({
  runner: await readProgram("tool-runner.cjs"),
  call: await readProgram("tool-call.cjs"),
});
