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
import { loadModels, type Models } from "./gateway/models/models.ts";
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
import type { Runtime } from "./sandbox/runtime.ts";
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

    const { services, parts, gateway } = await wire(platform, runtime, models, undo);
    const { agents, runs, jobs } = services;
    const { app, routes } = await createApp(services);

    undo.push(runs.close, gateway.close, agents.close);
    await runs.open();
    for (const part of parts) await part.open?.();
    await agents.open();
    undo.push(() => jobs.close());
    await keepHouse(services);
    await jobs.open();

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

/** Makes each part from those below it. One that is `kept` is opened once all are made, and closed in reverse. */
async function wire(platform: Platform, runtime: Runtime, models: Models, undo: (() => unknown)[]) {
  const { db, vault, log, settings, metrics, addresses, publicUrl } = platform;
  const parts: Part[] = [];
  function kept<Made extends Part>(part: Made): Made {
    parts.push(part);
    undo.push(() => part.close?.());
    return part;
  }

  const outbound = kept(createOutbound({ addresses }));
  const jobs = createJobs({ db, log });
  const outbox = createOutbox({ db, jobs, outbound, keptMs: settings.HANGAR_EVENT_RETENTION_DAYS * DAY_MS });
  const embeddings = kept(createEmbeddings({ settings, addresses }));
  const modelServers = kept(createModelServers({ settings, log, runtime }));

  const defaultModel = await models.describeDefault();
  const agents = createAgents({ db, vault, log, settings, metrics, runtime, defaultModel });
  const files = await createFiles({ settings, agents });
  const runs = createRuns({ db, log, settings, metrics, agents });
  const workspace = kept(createWorkspace({ db, vault, log, settings, addresses, publicUrl, agents, outbound }));

  const knowledge = kept(createKnowledge({ db, settings, log, publicUrl, outbound, jobs, embeddings }));
  const lakes = kept(createLakes({ db, settings }));
  const tools = kept(await createTools({ db, vault, settings, log, addresses, publicUrl, runtime, outbound, jobs }));
  const apps = await createApps({ db, jobs, agents, models });
  const automation = kept(await createAutomation({ db, vault, settings, publicUrl, jobs, tools, apps, runs }));
  const dsl = kept(createDslFiles({ db, log, models, lakes, tools, knowledge, automation }));

  const channels = kept(
    createChannels({
      db,
      vault,
      log,
      settings,
      addresses,
      publicUrl,
      agents,
      files,
      runs,
      outbound,
      outbox,
      jobs,
      knowledge,
      tools,
      apps,
      automation,
      dsl,
    }),
  );
  const management = kept(
    await createManagement({
      db,
      vault,
      settings,
      log,
      publicUrl,
      jobs,
      models,
      modelServers,
      lakes,
      tools,
      knowledge,
      automation,
      dsl,
    }),
  );
  const publishing = createPublishing({ db, vault, outbox, runs });
  const protocol = kept(
    createProtocol({ db, log, vault, addresses, jobs, outbox, runs, apps, tools, knowledge, lakes }),
  );

  const { attachmentsOf } = protocol;
  const gateway = createGateway({
    db,
    vault,
    log,
    settings,
    metrics,
    addresses,
    runs,
    workspace,
    models,
    modelServers,
    apps,
    tools,
    knowledge,
    lakes,
    attachmentsOf,
  });
  agents.takeOn("serve", gateway.serve);
  agents.listen({ updated: gateway.enforceNetwork });
  agents.takeOn("modelOf", models.describeFor);

  // For the routes, each of which picks what it uses.
  const services = {
    ...platform,
    runtime,
    outbound,
    jobs,
    outbox,
    embeddings,
    modelServers,
    models,
    agents,
    files,
    runs,
    workspace,
    knowledge,
    lakes,
    tools,
    apps,
    automation,
    dsl,
    channels,
    management,
    publishing,
    protocol,
  };
  return { services, parts, gateway };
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
