import { setTimeout as sleep } from "node:timers/promises";
import { spawnHangar } from "../../test/support/hangar.ts";
import { until } from "../../test/support/machine.ts";

const METRICS_TOKEN = "bench-metrics-token";

function expectReply({ output, error }, text) {
  if (output !== text) throw new Error(`Hangar gave no reply: ${error}`);
}

export async function serverWithScope(settings) {
  const hangar = await spawnHangar({ ...settings, HANGAR_METRICS_TOKEN: METRICS_TOKEN });
  const { id: scopeId } = await hangar.post("/scopes", { name: "customer" });
  await hangar.post(`/scopes/${scopeId}/secrets`, { key: "API_KEY", value: "a-secret-value" });

  /** Creates an agent and reads its first reply in full, in the fewest requests that the API allows. */
  async function firstReply(options = {}) {
    const fields = { name: "bench", scopeId, hiddenPrompt: "Be brief.", initialPrompt: "first", ...options };
    const { agentId, sessions, initialRunId } = await hangar.post("/agents", fields);
    const agent = hangar.agent(agentId);
    expectReply(await agent.ended({ runId: initialRunId }), "first");
    return { ...agent, turn: async (text) => expectReply(await agent.ask(text, sessions[0].id), text) };
  }

  async function metric(name) {
    const reply = await fetch(`${hangar.url}/metrics`, { headers: { authorization: `Bearer ${METRICS_TOKEN}` } });
    return Number(new RegExp(`^${name} (.+)$`, "m").exec(await reply.text())[1]);
  }

  const unhurried = (check) => until(() => sleep(200).then(check));
  return {
    ...hangar,
    firstReply,
    metric,
    poolIsFull: () => unhurried(async () => (await metric("hangar_pool_ready")) === 1),
    reaches: (agent, state) =>
      unhurried(async () => (await hangar.runtime().inspect(hangar.sandboxOf(agent))).state === state),
  };
}
