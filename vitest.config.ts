import { defineConfig } from "vitest/config";
import { LongestFirst } from "./test/support/order.ts";

export const forEveryTest = {
  // Generous, since they only end a test that hangs: starting OpenCode takes seconds, and longer on a busy machine.
  testTimeout: 180_000,
  hookTimeout: 180_000,
  expect: { poll: { timeout: 90_000, interval: 50 } },
  // Two keep two cores busy with OpenCode, and a third fills in while one of them waits.
  maxWorkers: 3,
  // Loading the server anew for each file would take minutes in all. Every test makes its own server and data.
  isolate: false,
  // Each run, such as the one on a Swarm, would compile the whole server again.
  experimental: { fsModuleCache: true },
  setupFiles: ["test/support/setup-file.ts"],
};

export const reporters = ["default", "./test/support/skips.ts"];

export default defineConfig({
  test: {
    ...forEveryTest,
    reporters,
    include: ["test/**/*.test.ts"],
    exclude: ["test/swarm/**"],
    sequence: { sequencer: LongestFirst },
    globalSetup: ["test/support/setup.ts"],
  },
});
