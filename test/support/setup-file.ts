import { join, relative } from "node:path";
import { expect } from "vitest";
import { chosen } from "./harness.ts";

/** These test what depends on the harness. All others test what lies above it, and need not wait for OpenCode. */
const ON_OPENCODE = [
  /^(contract|harness|gateway|apps|recovery|swarm|docs|formats)\//,
  // But for the routes of git and files, in which no harness has a part.
  /^workspace\/(?!repository|nested|file-names)/,
  // Each provider's own API, and a real model's context.
  /^protocol\/.*(connections|models)/,
  // What OpenCode writes to its log.
  /^operator\/observing/,
];

const file = relative(join(import.meta.dirname, ".."), expect.getState().testPath);
chosen.harness = ON_OPENCODE.some((pattern) => pattern.test(file)) ? "opencode" : "scripted";
