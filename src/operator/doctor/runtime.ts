import { messageOf } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Settings } from "../../platform/settings.ts";
import { chooseRuntime } from "../../sandbox/choose.ts";
import { createEngine } from "../../sandbox/docker/engine.ts";
import { describeImage, findImage } from "../../sandbox/docker/image.ts";
import { hostOpenCode } from "../../sandbox/opencode-binary.ts";
import { type Finding, ok, problem, warning } from "./finding.ts";
import { checkNodes } from "./nodes.ts";

const SUBJECT = "Runtime";

/** The fields of `docker info` that matter here. */
interface EngineInfo {
  ServerVersion: string;
  MemTotal: number;
  MemoryLimit: boolean;
  CpuCfsQuota: boolean;
  PidsLimit: boolean;
  Runtimes: Record<string, unknown>;
}

export async function checkRuntime(platform: Platform): Promise<Finding[]> {
  const { settings } = platform;
  const runtime = await chooseRuntime(platform);
  const engine = createEngine(settings.DOCKER_HOST);

  if (!runtime.isolates) {
    hostOpenCode();
    const move = "To move to Docker, back up, and restore into an empty folder with HANGAR_RUNTIME=docker.";
    const advice = settings.HANGAR_RUNTIME ? move : await engine((docker) => docker.ping()).then(() => move, messageOf);
    return [warning(SUBJECT, `local: agents run as this user, with no isolation. ${advice}`)];
  }

  const { name } = await describeImage(engine, settings);
  const verb = settings.HANGAR_AGENT_IMAGE ? "pulls it" : `builds it from ${settings.HANGAR_BASE_IMAGE}`;
  return [
    ...judgeEngine(await engine((docker) => docker.info()), settings),
    (await findImage(engine, name))
      ? ok("Agent image", name)
      : warning("Agent image", `The engine lacks ${name}. The next start ${verb}, which may need the network.`),
    ...(runtime.cluster ? await checkNodes(platform) : []),
  ];
}

export function judgeEngine(info: EngineInfo, settings: Settings): Finding[] {
  const findings = [ok(SUBJECT, `Docker ${info.ServerVersion}`)];

  // Docker drops a limit that the kernel lacks with no more than a warning.
  const limits = { memory: info.MemoryLimit, cpu: info.CpuCfsQuota, pids: info.PidsLimit };
  for (const [name] of Object.entries(limits).filter(([, enforced]) => !enforced)) {
    const text = `The engine cannot enforce ${name} limits, so one agent can starve the rest.`;
    findings.push(warning(SUBJECT, `${text} Enable the ${name} cgroup controller, or delegate it if rootless.`));
  }

  const oci = settings.HANGAR_OCI_RUNTIME;
  if (oci && !(oci in info.Runtimes)) {
    const text = `The engine has no OCI runtime "${oci}", only ${Object.keys(info.Runtimes).join(", ")}.`;
    findings.push(problem(SUBJECT, `${text} Add it to the engine's daemon.json, or unset HANGAR_OCI_RUNTIME.`));
  }

  const memoryMb = Math.floor(info.MemTotal / 2 ** 20);
  if (memoryMb < settings.HANGAR_AGENT_MEMORY_MB) {
    const text = `The engine has ${memoryMb} MB, less than one agent may use.`;
    findings.push(warning(SUBJECT, `${text} Give it more, or lower HANGAR_AGENT_MEMORY_MB.`));
  }
  return findings;
}
