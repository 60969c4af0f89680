import { join, relative, sep } from "node:path";
import { expect } from "vitest";
import { chosen } from "./harness.ts";

/** These folders test what depends on the harness. All others test what lies above it, and need not wait for OpenCode. */
const ON_OPENCODE = ["contract", "harness", "gateway", "apps", "recovery", "swarm", "workspace", "docs", "formats"];

const [folder] = relative(join(import.meta.dirname, ".."), expect.getState().testPath).split(sep);
chosen.harness = ON_OPENCODE.includes(folder) ? "opencode" : "scripted";
