import { execFile } from "node:child_process";
import { randomInt } from "node:crypto";
import { promisify } from "node:util";
import { packagePath } from "../../src/platform/paths.ts";
import { readSettings } from "../../src/platform/settings.ts";
import { createEngine } from "../../src/sandbox/docker/engine.ts";
import { describeImage, findImage } from "../../src/sandbox/docker/image.ts";
import { docker } from "./docker.ts";
import { until } from "./machine.ts";

/** The engines of `.ci/test-swarm`, whether or not they are up. */
export const MANAGER = process.env.ENGINE ?? "main";
export const WORKERS = [`${MANAGER}-2`, `${MANAGER}-3`];
export const NODES = [MANAGER, ...WORKERS];

export const engineOf = (node) => `unix://${process.env.ENGINE_HOME ?? "/var/tmp/test-engine"}/${node}/docker.sock`;
export const dockerOn = (node, ...args) => docker("-H", engineOf(node), ...args);
export const listOn = async (node, ...args) => (await dockerOn(node, ...args)).split("\n").filter(Boolean);

/** Tests touch no other Swarm, so never a developer's own cluster. */
export const hasSwarm = async () =>
  process.env.DOCKER_HOST === engineOf(MANAGER) &&
  (await docker("info", "-f", "{{.Swarm.Nodes}}").catch(() => "")) === String(NODES.length);

const control = (...args) => promisify(execFile)(packagePath(".ci/test-swarm"), args);
export const cut = (node) => control("cut", node);
export const mend = (node) => control("mend", node);

export const addressOf = (node) => dockerOn(node, "info", "-f", "{{.Swarm.NodeAddr}}");

/** Joins a worker that has left, as an operator would, and removes its old entry. */
export async function rejoin(node) {
  await dockerOn(MANAGER, "node", "rm", "--force", node);
  const token = await dockerOn(MANAGER, "swarm", "join-token", "-q", "worker");
  await dockerOn(node, "swarm", "join", "--token", token, await addressOf(MANAGER));
}

/** Each installation on a Swarm needs two ports of its own. These lie below those that the system hands out. */
export function swarmPorts() {
  const port = 2 * randomInt(5000, 16_000);
  return { HANGAR_SWARM_LINK_PORT: String(port), HANGAR_SWARM_PORTER_PORT: String(port + 1) };
}

export const agentImageOf = async ({ environment }) =>
  (await describeImage(createEngine(engineOf(MANAGER)), readSettings(environment))).name;

/** Waits for a server to have given its agent image to both workers. */
export async function imageOnWorkers(hangar) {
  const name = await agentImageOf(hangar);
  for (const worker of WORKERS) await until(() => findImage(createEngine(engineOf(worker)), name), 600_000);
}

/** What an installation has in the Swarm, by kind. With no id, what any has. */
export async function belongingsOf(installId = "") {
  const named = ["-q", "--filter", `name=hangar-${installId}`];
  const onEach = async (...list) =>
    (
      await Promise.all(
        NODES.map(async (node) => (await listOn(node, ...list, ...named)).map((name) => ({ node, name }))),
      )
    ).flat();
  const [services, secrets, containers, volumes] = await Promise.all([
    listOn(MANAGER, "service", "ls", ...named),
    listOn(MANAGER, "secret", "ls", ...named),
    onEach("ps", "-a"),
    onEach("volume", "ls"),
  ]);
  return { services, secrets, containers, volumes };
}

export async function eraseFromSwarm(installId) {
  const { services, secrets, containers, volumes } = await belongingsOf(installId);
  if (services.length > 0) await dockerOn(MANAGER, "service", "rm", ...services);
  if (secrets.length > 0) await dockerOn(MANAGER, "secret", "rm", ...secrets);
  const remove = (node, all, ...command) => {
    const names = all.filter((one) => one.node === node).map(({ name }) => name);
    return names.length === 0 || dockerOn(node, ...command, "-f", ...names).catch(() => false);
  };
  await Promise.all(
    NODES.map(async (node) => {
      // Swarm may be removing the same containers.
      await remove(node, containers, "rm");
      await until(() => remove(node, volumes, "volume", "rm"));
    }),
  );
}

/** The node that holds an agent's files. */
export const nodeOf = (hangar, agent) =>
  hangar.query("select nodeName from placements where sandboxId = ?", hangar.sandboxOf(agent))[0]?.nodeName;

/** `docker inspect` of an agent's container, asked of its node. */
export async function inspectOnNode(hangar, agent) {
  const node = nodeOf(hangar, agent);
  const [id] = await listOn(node, "ps", "-aq", "--filter", `label=hangar.sandbox=${hangar.sandboxOf(agent)}`);
  return JSON.parse(await dockerOn(node, "inspect", id))[0];
}
