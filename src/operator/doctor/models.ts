import { EnvHttpProxyAgent, request } from "undici";
import { DEMO_MODEL, loadModels, type Model, type Provider } from "../../gateway/models/models.ts";
import { isOwnModel } from "../../gateway/models/own.ts";
import { readPriceOverrides } from "../../gateway/models/prices.ts";
import { codeOf, messageOf } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { type Finding, ok, problem, warning } from "./finding.ts";

const SUBJECT = "Models";
const DEADLINE_MS = 10_000;

export async function checkModels(platform: Platform): Promise<Finding[]> {
  const models = await loadModels(platform);
  const offered = [...models.list(), models.find("custom/any")];
  const oneOfEach = new Map(offered.map((model) => [model?.provider?.urlSetting, model]));
  const probes = [...oneOfEach.values()].flatMap((model) => (model?.provider ? probe(model, model.provider) : []));
  const strays = [...readPriceOverrides(platform.settings.HANGAR_CONFIG_DIR).keys()].filter(
    (id) => !models.find(id) && !isOwnModel(id),
  );
  return [
    models.serverDefault === DEMO_MODEL
      ? warning(SUBJECT, `The default is ${DEMO_MODEL}, which is no AI. Set a provider's key, or HANGAR_DEFAULT_MODEL.`)
      : ok(SUBJECT, `The default is ${models.serverDefault}.`),
    ...strays.map((id) => warning(SUBJECT, `prices.json names ${id}, which is not on offer. Check its spelling.`)),
    ...(await Promise.all(probes)),
  ];
}

/** Asks for the provider's list of models, which costs nothing. */
async function probe({ dialect }: Model, { url, key, urlSetting, keySetting }: Provider): Promise<Finding> {
  const { host } = new URL(url);
  const dispatcher = new EnvHttpProxyAgent();
  try {
    const { statusCode: status } = await request(`${url}/models`, {
      headers: { "anthropic-version": "2023-06-01", ...(key ? dialect.credentials(key) : {}) },
      signal: AbortSignal.timeout(DEADLINE_MS),
      dispatcher,
    });
    if (status === 200) return ok(SUBJECT, `${host} answers.`);
    if (status === 401) return problem(SUBJECT, `${host} refuses the key. Check ${keySetting}.`);
    // A key may be allowed to call models and not to list them.
    const setting = status === 403 ? keySetting : urlSetting;
    return warning(SUBJECT, `${host} answers ${status} when asked for its models. If runs fail, check ${setting}.`);
  } catch (error) {
    const cause = codeOf(error)?.match(/^[A-Z_]+$/)?.[0] ?? messageOf(error);
    return problem(SUBJECT, `${host} cannot be reached (${cause}). Check ${urlSetting} and the network.`);
  } finally {
    await dispatcher.destroy();
  }
}
