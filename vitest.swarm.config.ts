import { defineConfig } from "vitest/config";
import { LongestFirst } from "./test/support/order.ts";
import { forEveryTest, reporters } from "./vitest.config.ts";

const onSwarm = { ...forEveryTest, env: { TEST_RUNTIME: "swarm" } };

/** The tests on a Swarm. They run apart from the others, since they must be on its network: see `npm run test:swarm`. */
export default defineConfig({
  test: {
    reporters,
    sequence: { sequencer: LongestFirst },
    globalSetup: ["test/support/swarm-setup.ts"],
    projects: [
      {
        test: {
          ...onSwarm,
          name: "together",
          include: ["test/contract/*.test.ts", "test/workspace/story.test.ts", "test/swarm/*.test.ts"],
          sequence: { groupOrder: 1 },
        },
      },
      // These cut nodes off or fill them, which would harm any other test.
      {
        test: {
          ...onSwarm,
          name: "alone",
          include: ["test/swarm/alone/*.test.ts"],
          sequence: { groupOrder: 2 },
          maxWorkers: 1,
        },
      },
    ],
  },
});
