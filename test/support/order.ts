import { BaseSequencer } from "vitest/node";

/** Small files that take long. Vitest goes by size, and would leave the other workers idle while they end the run. */
const LONG =
  /client\/package|operator\/compose|release\/upgrade|operator\/(backup|start)|console\/pages|session\/nginx|contract\/(sleep|runs)|recovery\/(chaos|pool|server)|docs\/examples|api\/access|swarm\/growing/;

export class LongestFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => (LONG.test(moduleId) ? 0 : 1);
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}
