import { DEMO_MODEL } from "../gateway/models/demo.ts";
import { createLog } from "../platform/log.ts";
import type { Settings } from "../platform/settings.ts";
import { type Server, startServer } from "../server.ts";

const SHUTDOWN_DEADLINE_MS = 25_000;

/** Logs go to stdout as JSON. What is meant for a person goes to stderr. */
export async function serve(settings: Settings): Promise<void> {
  const log = createLog(settings.HANGAR_LOG_LEVEL);
  const server = await startServer(settings, log, (line) => console.error(line));

  let closing = false;
  async function shutDown(signal: string) {
    // Under npm, one Ctrl-C arrives twice: from the terminal, and passed on.
    if (closing) return;
    closing = true;
    log.info({ signal }, "shutting down; agents keep running");
    setTimeout(() => {
      log.error("gave up waiting for a clean shutdown");
      process.exit(1);
    }, SHUTDOWN_DEADLINE_MS);
    await server.close();
    process.exit(0);
  }
  process.on("SIGINT", shutDown).on("SIGTERM", shutDown);
  console.error(welcome(server));
}

function welcome({ services: { agents, models, publicUrl, settings }, firstToken, setupLink }: Server): string {
  const url = publicUrl();
  const runtime = {
    docker: "docker: each agent has a container of its own",
    swarm: "swarm: each agent has a container of its own, on one of the Swarm's nodes",
    local: "local: NO ISOLATION. Agents run as this user, and ask before they use the shell. Use Docker for real work.",
  }[agents.runtime.name];
  const advice = settings.HANGAR_MODEL_URL
    ? "Set HANGAR_DEFAULT_MODEL=custom/<name>"
    : "Set ANTHROPIC_API_KEY or OPENAI_API_KEY";
  const model =
    models.serverDefault === DEMO_MODEL
      ? `${DEMO_MODEL}: NO AI. It repeats your message, and runs !command. ${advice} for a real one.`
      : models.serverDefault;

  const token = firstToken
    ? `Your first API token, shown only this once:\n\n  export HANGAR_TOKEN=${firstToken}`
    : "Put your API token in HANGAR_TOKEN. If it is lost, `npx hangar token` makes another.";

  return `
Hangar is running at ${url}

  Runtime    ${runtime}
  Model      ${model}
  Data       ${settings.HANGAR_DATA_DIR}
  Console    ${setupLink ? `${setupLink} (this link sets your password, once)` : url}
  Reference  ${url}/api/docs

${token}

Create an agent, send it a message, and wait for the reply:

  api() { curl -sS -H "Authorization: Bearer $HANGAR_TOKEN" "${url}/api/v1/$@"; echo; }
  AGENT=$(api agents -d '{"name": "first"}' | grep -o 'agt_[^"/]*' | head -1)
  RUN=$(api agents/$AGENT/messages -d '{"message": "Hello, Hangar"}' | grep -o 'run_[^"]*')
  api "agents/$AGENT/runs/$RUN?wait=120"
`;
}
