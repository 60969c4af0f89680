import type { Dispatcher } from "undici";
import { getOrganization } from "../../accounts/organizations.ts";
import { splitModel } from "../../agents/binding.ts";
import type { Agent } from "../../agents/store.ts";
import { checkedConnections, trustedConnections } from "../../platform/connections.ts";
import { invalid, SetupError } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import type { ModelChoice } from "../../sandbox/link/protocol.ts";
import { catalogIn } from "./catalog.ts";
import { choiceOf } from "./choice.ts";
import { listConnections } from "./connections/store.ts";
import { DEMO_MODEL, demo } from "./demo.ts";
import { createFindings } from "./findings.ts";
import { deployedModel, listHosted } from "./hosted.ts";
import type { Endpoint, Model } from "./model.ts";
import { connectedModel, serverModels } from "./offers.ts";
import { isOwnModel } from "./own.ts";
import { readPriceOverrides } from "./prices.ts";

export type Models = Awaited<ReturnType<typeof loadModels>>;

/** Past this many, an error lists only the models of the provider that was asked for. */
const MAX_CHOICES = 250;

/** The models that this server's settings make available, and those that each organization adds. */
export async function loadModels({
  db,
  vault,
  settings,
  addresses,
}: Pick<Platform, "db" | "vault" | "settings" | "addresses">) {
  const prices = readPriceOverrides(settings.HANGAR_CONFIG_DIR);
  const catalog = catalogIn(settings.HANGAR_DATA_DIR);
  const server = await serverModels(settings, catalog);

  const ways: { trusted?: Promise<Dispatcher>; checked?: Promise<Dispatcher> } = {};
  /** The rule against private hosts does not apply to the addresses in the operator's own settings. */
  const dispatcherFor = ({ via }: Endpoint) =>
    via ? (ways.checked ??= checkedConnections(addresses)) : (ways.trusted ??= trustedConnections(addresses));
  const findings = createFindings(dispatcherFor);

  function withConfig(model: Model): Model {
    const [price, { context, output, images }] = [prices.get(model.id), model.stated];
    const written = server.written.get(model.id);
    return {
      ...model,
      price: price ?? model.price,
      stated: {
        context: context ?? written?.context,
        output: output ?? written?.output,
        images: images ?? written?.images,
      },
      ...(price && model.endpoint && { endpoint: { ...model.endpoint, tellsCost: false } }),
    };
  }

  function find(id: string): Model | undefined {
    const model = id === DEMO_MODEL ? demo : server.find(id);
    return model && withConfig(model);
  }

  const preferred = server.accounts.flatMap(({ provider: { id, preferred } }) =>
    preferred ? [`${id}/${preferred}`] : [],
  );
  const serverDefault = settings.HANGAR_DEFAULT_MODEL ?? preferred.find(find) ?? DEMO_MODEL;
  const named = [...new Set([...server.ids, DEMO_MODEL, serverDefault, ...prices.keys()])].sort();
  const list = () => named.flatMap((id) => find(id) ?? []);

  function unknown(id: string, offered: Model[]) {
    const ofProvider = offered.filter((model) => splitModel(model.id).provider === splitModel(id).provider);
    const shown = offered.length > MAX_CHOICES ? ofProvider.slice(0, MAX_CHOICES) : offered;
    const choices = shown.map((model) => model.id);
    if (settings.HANGAR_MODEL_URL) choices.push("custom/<any name>");
    if (shown.length < offered.length) choices.push("the others in GET /api/v1/models");
    return `There is no model "${id}". Choose from: ${choices.join(", ")}.`;
  }

  function requireServerModel(setting: string, id: string): Model {
    const model = find(id);
    if (!model) throw new SetupError(`${setting}: ${unknown(id, list())}`);
    return model;
  }
  const defaultModel = requireServerModel("HANGAR_DEFAULT_MODEL", serverDefault);
  const { HANGAR_FALLBACK_MODEL: serverFallback } = settings;
  const fallbackModel =
    serverFallback === undefined ? undefined : requireServerModel("HANGAR_FALLBACK_MODEL", serverFallback);

  const defaultFor = async (organizationId: number) =>
    (await getOrganization(db, organizationId)).defaultModel ?? serverDefault;

  /** Read at each use, so that a new key counts from the next call. */
  async function ownedBy(organizationId: number, only?: string): Promise<Model[]> {
    const connections = await listConnections({ db, vault }, organizationId);
    const wanted = connections.filter(({ status, modelId }) => status === "ACTIVE" && modelId === (only ?? modelId));
    const connected = await Promise.all(
      wanted.map((one) => connectedModel(one, catalog, server.likes.get(one.modelId))),
    );
    const deployed = (await listHosted(db, organizationId)).flatMap((hosted) => deployedModel(settings, hosted));
    return [...connected, ...deployed].flatMap((model) => (model ? withConfig(model) : []));
  }

  const listFor = async (organizationId: number) => [...(await ownedBy(organizationId)), ...list()];
  const findFor = async (organizationId: number, id: string) =>
    isOwnModel(id) ? (await ownedBy(organizationId, id)).find((model) => model.id === id) : find(id);

  /** The server's is only for agents on the server's models: an organization chose its own to say where its data goes. */
  async function fallbackOf({ organizationId, model, options }: Agent): Promise<Model | undefined> {
    const id = options.fallbackModel ?? (isOwnModel(model) ? undefined : serverFallback);
    return id === undefined || id === model ? undefined : findFor(organizationId, id);
  }

  async function describe(
    organizationId: number | undefined,
    model: Model,
    fallback: Model | undefined,
  ): Promise<ModelChoice> {
    const one = async (which: Model) => choiceOf(which, await findings.limitsOf(organizationId, which));
    return { ...(await one(model)), fallback: fallback && fallback.id !== model.id ? await one(fallback) : undefined };
  }

  return {
    /** These know only the server's models. */
    find,
    list,
    accounts: server.accounts,
    /** The ids that the operator's files speak of. */
    configured: { "prices.json": [...prices.keys()], "models.json": [...server.written.keys()] },
    serverDefault,

    findFor,
    listFor,
    ownedBy,
    defaultFor,
    fallbackOf,
    findings,
    dispatcherFor,

    async listWithLimits(organizationId: number) {
      const withLimits = async (model: Model) => ({
        ...(await findings.limitsOf(organizationId, model)),
        id: model.id,
        name: model.name,
      });
      return Promise.all((await listFor(organizationId)).map(withLimits));
    },

    /** For a sandbox that has no agent yet. */
    describeDefault: () => describe(undefined, defaultModel, fallbackModel),

    async describeFor(agent: Agent): Promise<ModelChoice> {
      const model = await findFor(agent.organizationId, agent.model);
      return model ? describe(agent.organizationId, model, await fallbackOf(agent)) : splitModel(agent.model);
    },

    /** The model that a request asked for, or else the organization's default. */
    async choose(organizationId: number, requested: string | undefined): Promise<Model> {
      const id = requested ?? (await defaultFor(organizationId));
      const model = await findFor(organizationId, id);
      if (!model) throw invalid("unknown_model", unknown(id, await listFor(organizationId)));
      return model;
    },

    close: () => Promise.all(Object.values(ways).map(async (way) => (await way).destroy())),
  };
}
