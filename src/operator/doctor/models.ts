import { DEMO_MODEL } from "../../gateway/models/demo.ts";
import { askServer, type Listing } from "../../gateway/models/listing.ts";
import type { Account, Endpoint, Model } from "../../gateway/models/model.ts";
import { loadModels, type Models } from "../../gateway/models/models.ts";
import { isOwnModel } from "../../gateway/models/own.ts";
import { missingSettings, PROVIDERS } from "../../gateway/models/providers/providers.ts";
import { tryModel } from "../../gateway/models/trial.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Settings } from "../../platform/settings.ts";
import { type Finding, ok, problem, warning } from "./finding.ts";

const SUBJECT = "Models";
/** An agent's instructions and tools take about half of this. */
const LEAST_CONTEXT = 16_000;
const MAX_CONNECTIONS = 20;
/** Many machines have these for other purposes. */
const COMMON_SETTINGS = /^(AWS_(?!BEARER|ENDPOINT)|GOOGLE_APPLICATION)/;

export async function checkModels(platform: Platform): Promise<Finding[]> {
  const models = await loadModels(platform);
  try {
    const connected = await connectedModels(platform, models);
    const trials = [
      ...models.accounts.map((account) => checkProvider(account, models)),
      ...connected.slice(0, MAX_CONNECTIONS).map((model) => checkModel(model, models)),
    ];
    const untried = connected.length - MAX_CONNECTIONS;
    return [
      checkDefault(models),
      ...checkHalfSetUp(platform.settings),
      ...checkFiles(models),
      ...(await Promise.all(trials)).flat(),
      ...(untried > 0 ? [warning(SUBJECT, `${untried} more connections were not tried.`)] : []),
    ];
  } finally {
    await models.close();
  }
}

const checkDefault = ({ serverDefault }: Models) =>
  serverDefault === DEMO_MODEL
    ? warning(SUBJECT, `The default is ${DEMO_MODEL}, which is no AI. Set a provider's key, or HANGAR_DEFAULT_MODEL.`)
    : ok(SUBJECT, `The default is ${serverDefault}.`);

function checkHalfSetUp(settings: Settings): Finding[] {
  return PROVIDERS.flatMap((provider) => {
    const isMeant = Object.values(provider.settings).some((name) => settings[name] && !COMMON_SETTINGS.test(name));
    const missing = missingSettings(provider, settings);
    return isMeant && missing.length > 0
      ? [warning(SUBJECT, `${provider.name} is off. It also needs ${missing.join(", and ")}.`)]
      : [];
  });
}

function checkFiles({ configured, find }: Models): Finding[] {
  return Object.entries(configured).flatMap(([file, ids]) =>
    ids
      .filter((id) => !find(id) && !isOwnModel(id))
      .map((id) => warning(SUBJECT, `${file} names ${id}, which is not on offer. Check its spelling.`)),
  );
}

async function connectedModels({ db }: Pick<Platform, "db">, models: Models): Promise<Model[]> {
  const owners = await db.selectFrom("modelConnections").select("organizationId").distinct().execute();
  const owned = await Promise.all(owners.map(({ organizationId }) => models.ownedBy(organizationId)));
  return owned.flat().filter(({ id }) => id.startsWith("connection/"));
}

/** Tries the model that the operator is likeliest to use. */
async function checkProvider({ provider }: Account, models: Models): Promise<Finding[]> {
  const find = (name: string) => models.find(`${provider.id}/${name}`);
  const named = [models.serverDefault, ...models.configured["models.json"]];
  const chosen = named.filter((id) => id.startsWith(`${provider.id}/`)).map(models.find);
  const model = [...chosen, provider.preferred && find(provider.preferred)].find(Boolean);
  if (model) return checkModel(model, models);

  const unnamed = find("default") as Model & { endpoint: Endpoint };
  const listing = await listingOf(unnamed, models);
  const listed = listing?.names
    .filter((name) => !/embed/i.test(name))
    .map(find)
    .find(Boolean);
  if (listed || (listing && !listing.answers)) return checkModel(listed ?? unnamed, models);
  const advice = warning(
    SUBJECT,
    `No model of ${provider.name} was tried. Name one in HANGAR_DEFAULT_MODEL or models.json.`,
  );
  return listing ? [ok(SUBJECT, `${hostOf(unnamed)} answers.`), advice] : [advice];
}

const hostOf = ({ endpoint }: Model) => new URL(String(endpoint?.url)).host;

async function listingOf({ endpoint }: Model, { dispatcherFor }: Models): Promise<Listing | undefined> {
  return endpoint?.listUrl ? askServer(endpoint, await dispatcherFor(endpoint)) : undefined;
}

async function checkModel(model: Model, models: Models): Promise<Finding[]> {
  const trial = await tryModel(model, models);
  const subject = `${hostOf(model)} answers for ${model.id}`;
  if ("refusal" in trial) {
    const level = trial.refusal.kind === "busy" && trial.refusal.status === 429 ? warning : problem;
    const sentences = trial.refusal.fault.replace(/\.? \(check (.*)\)$/, ". Check $1.");
    return [level(SUBJECT, `${model.id} at ${hostOf(model)}: ${sentences}`)];
  }
  const context = await checkContext(model, models);
  if (trial.calledTool) return [ok(SUBJECT, `${subject}, and calls tools.`), ...context];
  if (trial.wasCut)
    return [warning(SUBJECT, `${subject}, but ran out of output before it called the tool.`), ...context];
  const advice = "Agents need that: use a model that can, and turn on tool calls in its server.";
  return [problem(SUBJECT, `${subject}, but did not call the tool that it was asked to. ${advice}`), ...context];
}

/** After the trial, which has made Ollama load the model: only then does it tell the size that it serves. */
async function checkContext(model: Model, models: Models): Promise<Finding[]> {
  const { context, isAssumed } = await models.findings.limitsOf(undefined, model);
  const listing = model.endpoint?.isPlain ? await listingOf(model, models) : undefined;
  const served = listing?.facts.context;
  const enough = Math.max(context, LEAST_CONTEXT);

  if (listing?.isOllama && (served ?? 0) < enough) {
    const size = served ? `${served} tokens` : "its own small default";
    const text = `Ollama drops old messages in silence past ${size}. Start it with OLLAMA_CONTEXT_LENGTH=${Math.max(context, 32_768)} or more.`;
    return [(served ? problem : warning)(SUBJECT, text)];
  }
  if (served && served < context)
    return [warning(SUBJECT, `${model.id} is given a context of ${context} tokens, but its server has ${served}.`)];
  if (context < LEAST_CONTEXT)
    return [
      warning(
        SUBJECT,
        `${model.id} has a context of ${context} tokens. A coding agent needs ${LEAST_CONTEXT} or more.`,
      ),
    ];
  return isAssumed
    ? [
        warning(
          SUBJECT,
          `The context of ${model.id} is not known, so ${context} tokens are assumed. Give it in models.json.`,
        ),
      ]
    : [];
}
