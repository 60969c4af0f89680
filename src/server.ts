import type { AddressInfo } from "node:net";
import { bootstrap } from "./accounts/bootstrap.ts";
import { forgetOldIdempotencyKeys } from "./accounts/idempotency.ts";
import { issueSetupUrl } from "./accounts/setup.ts";
import { createAgents } from "./agents/agents.ts";
import { createFiles } from "./agents/files.ts";
import { createApps } from "./catalog/apps/apps.ts";
import { createDslFiles } from "./catalog/dsl/dsl.ts";
import { createKnowledge } from "./catalog/knowledge/knowledge.ts";
import { createLakes } from "./catalog/lakes/lakes.ts";
import { createTools } from "./catalog/tools/tools.ts";
import { createAutomation } from "./catalog/workflows/automation.ts";
import { createManagement } from "./dialects/agent-protocol/management/management.ts";
import { createProtocol } from "./dialects/agent-protocol/protocol.ts";
import { createApp } from "./dialects/app.ts";
import { createChannels } from "./dialects/channels/channels.ts";
import { createPublishing } from "./dialects/publishing/publishing.ts";
import { createEmbeddings } from "./gateway/embeddings.ts";
import { createGateway } from "./gateway/gateway.ts";
import { loadModels } from "./gateway/models/models.ts";
import { remember } from "./platform/database.ts";
import { codeOf, SetupError } from "./platform/errors.ts";
import { lockFolder } from "./platform/folder-lock.ts";
import { createJobs, type Jobs } from "./platform/jobs.ts";
import type { Log } from "./platform/log.ts";
import { createOutbound } from "./platform/outbound.ts";
import { createOutbox } from "./platform/outbox/outbox.ts";
import { openPlatform, type Platform } from "./platform/platform.ts";
import { keepReserve } from "./platform/reserve.ts";
import type { Settings } from "./platform/settings.ts";
import { pruneEvents } from "./runs/events.ts";
import { createRuns } from "./runs/runs.ts";
import { chooseRuntime, RUNTIME } from "./sandbox/choose.ts";
import { createModelServers } from "./sandbox/model-servers/servers.ts";
import { createWorkspace } from "./workspace/workspace.ts";

export type Server = Awaited<ReturnType<typeof startServer>>;

interface Part {
  open?(): unknown;
  close?(): unknown;
}

const HOUSEKEEPING_MS = 600_000;
const DAY_MS = 86_400_000;
/** How long requests in progress get to finish at shutdown. */
const SHUTDOWN_GRACE_MS = 5000;

/**
 * Wires the parts together and starts them. `close` undoes that in reverse, and leaves the sandboxes running.
 * `localSupervisor` gives the local runtime another program to run, as tests do. No setting leads to it.
 */
export async function startServer(
  settings: Settings,
  log: Log,
  progress: (line: string) => void = () => {},
  localSupervisor?: () => Promise<string>,
) {
  const undo: (() => unknown)[] = [];
  const close = async () => {
    for (const step of undo.splice(0).reverse()) await step();
  };

  try {
    undo.push(lockFolder(settings.HANGAR_DATA_DIR));
    let port = settings.HANGAR_PORT;
    const platform = await openPlatform(settings, log, () => port);
    undo.push(() => platform.db.destroy());

    const runtime = await chooseRuntime(platform, localSupervisor);
    const [models] = await Promise.all([loadModels(platform), runtime.prepare(progress)]);
    undo.push(models.close, () => runtime.close?.());
    await runtime.open?.();
    await remember(platform.db, RUNTIME, runtime.name);

    const { db, vault, metrics } = platform;
    const defaultModel = await models.describeDefault();
    const agents = createAgents({ db, vault, log, settings, metrics, runtime, defaultModel });
    const runs = createRuns({ db, log, settings, metrics, agents });
    const core = { ...platform, runtime, agents, runs, models, files: await createFiles({ settings, agents }) };

    /** Each part gets those that were made before it. It is opened once all are made, and closed in reverse. */
    const parts: Part[] = [];
    async function add<Made extends Part>(making: Promise<Made> | Made): Promise<Made> {
      const part = await making;
      parts.push(part);
      undo.push(() => part.close?.());
      return part;
    }
    const background = { ...core, outbound: await add(createOutbound(core)), jobs: await createJobs(core) };
    const sources = {
      ...background,
      outbox: createOutbox({ ...background, keptMs: settings.HANGAR_EVENT_RETENTION_DAYS * DAY_MS }),
      embeddings: await add(createEmbeddings(background)),
      modelServers: await add(createModelServers(background)),
    };
    const shelves = {
      ...sources,
      workspace: await add(createWorkspace(background)),
      knowledge: await add(createKnowledge(sources)),
      lakes: await add(createLakes(sources)),
      tools: await add(createTools(sources)),
    };
    const catalog = { ...shelves, apps: await createApps(shelves) };
    const automated = { ...catalog, automation: await add(createAutomation(catalog)) };
    const importing = { ...automated, dsl: await add(createDslFiles(automated)) };
    const connected = {
      ...importing,
      channels: await add(createChannels(importing)),
      management: await add(createManagement(importing)),
    };
    const services = {
      ...connected,
      publishing: createPublishing(connected),
      protocol: await add(createProtocol(connected)),
    };
    const gateway = createGateway({ ...services, attachmentsOf: services.protocol.attachmentsOf });
    agents.takeOn("serve", gateway.serve);
    agents.takeOn("modelOf", models.describeFor);
    const { app, routes } = await createApp(services);

    undo.push(runs.close, gateway.close, agents.close);
    await runs.open();
    for (const part of parts) await part.open?.();
    await agents.open();
    undo.push(() => services.jobs.close());
    await keepHouse(services);
    await services.jobs.open();

    undo.push(async () => {
      runs.feeds.endAll();
      const impatient = setTimeout(() => app.server.closeAllConnections(), SHUTDOWN_GRACE_MS);
      await app.close();
      clearTimeout(impatient);
    });
    await app.listen({ host: settings.HANGAR_HOST, port, listenTextResolver: () => "listening" }).catch((error) => {
      if (!codeOf(error)?.startsWith("E")) throw error;
      throw new SetupError(
        `Cannot listen on ${settings.HANGAR_HOST}:${port} (${codeOf(error)}). Check HANGAR_HOST and HANGAR_PORT.`,
      );
    });
    port = (app.server.address() as AddressInfo).port;

    // Last, so that a start that fails cannot swallow the only showing of the first token.
    const firstToken = await bootstrap(platform.db, settings.HANGAR_BOOTSTRAP_TOKEN);
    return { services, routes, http: app.server, port, firstToken, setupLink: await issueSetupUrl(platform), close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function keepHouse({ db, log, settings, jobs }: Pick<Platform, "db" | "log" | "settings"> & { jobs: Jobs }) {
  async function tidy() {
    await keepReserve(settings.HANGAR_DATA_DIR);
    await pruneEvents(db, Date.now() - settings.HANGAR_EVENT_RETENTION_DAYS * DAY_MS);
    await forgetOldIdempotencyKeys(db);
  }
  // At once, so that the reserve is there before the first request.
  await tidy().catch((err) => log.warn({ err }, "housekeeping failed"));
  jobs.every("housekeeping", HOUSEKEEPING_MS, tidy);
}
