import { readdirSync } from "node:fs";
import { packagePath } from "../../src/platform/paths.ts";
import { storeSession } from "../support/embed.ts";
import { until } from "../support/machine.ts";
import { bash, call } from "../support/model.ts";

export default async function rows({ hangar, model, agent, hidden }) {
  const at = `/api/v1${agent.path}/links`;
  const { sessionId } = await agent.ask("hello");
  const [link, spare] = [await hangar.post(at, { sessionId }), await hangar.post(at)];
  hidden.push(link.id, spare.id);
  const page = new URL(link.url).pathname;
  const asset = readdirSync(packagePath("dist/web/assets")).find((name) => name.endsWith(".js"));

  const file = new FormData();
  file.set("file", new Blob(["text"]), "linked.txt");
  /** Raises a new ask for each caller, since each of them gets to answer. */
  const askPath = (kind, step) => async () => {
    const { runId } = await agent.send(model.script(step), sessionId);
    return `${page}/${kind}/${(await until(async () => (await agent[kind]()).find((ask) => ask.runId === runId))).id}`;
  };
  const question = call("question", { questions: [{ question: "?", header: "?", options: [] }] });
  // Behind a link, the link alone counts. test/session/links.test.ts tries each of these routes with bad ones.
  const open = (path, body?) => ({ path, body, anonymous: 200, other: 200 });

  return {
    "GET /assets/:name": open(`/assets/${asset}`),
    "GET /api/v1/organization/embedding": { other: 200 },
    "PATCH /api/v1/organization/embedding": { other: 200, body: { allowedOrigins: null } },
    "GET /api/v1/agents/:agentId/links": { path: at },
    "POST /api/v1/agents/:agentId/links": { path: at, body: {} },
    "PATCH /api/v1/agents/:agentId/links/:linkId": { path: `${at}/${spare.id}`, body: { readOnly: true } },
    "DELETE /api/v1/agents/:agentId/links/:linkId": { path: `${at}/${spare.id}` },

    "GET /s/:token": open(page),
    "GET /s/:token/link": open(`${page}/link`),
    "GET /s/:token/snapshot": open(`${page}/snapshot`),
    "GET /s/:token/turns": open(`${page}/turns?sessionId=${sessionId}&cursor=1-1`),
    "GET /s/:token/sessions": open(`${page}/sessions?cursor=1`),
    "GET /s/:token/consents": open(`${page}/consents?sessionId=${sessionId}`),
    "GET /s/:token/events": open(`${page}/events?after=0`),
    "POST /s/:token/files": open(`${page}/files`, file),
    "GET /s/:token/files": open(`${page}/files?path=uploads`),
    "GET /s/:token/file": open(`${page}/file?path=uploads/linked.txt`),
    "POST /s/:token/messages": open(`${page}/messages`, { message: "hi", key: "1" }),
    "POST /s/:token/permissions/:askId": open(askPath("permissions", bash("true")), { reply: "once" }),
    "POST /s/:token/questions/:askId": open(askPath("questions", question), { answers: [["yes"]] }),
    "POST /s/:token/sessions/:sessionId/rename": open(`${page}/sessions/${sessionId}/rename`, { title: "new" }),
    "POST /s/:token/sessions/:sessionId/delete": open(
      async () =>
        `${new URL((await agent.read()).url).pathname}/sessions/${await storeSession(hangar, agent, [])}/delete`,
      {},
    ),
    "POST /s/:token/abort": open(`${page}/abort`, { sessionId }),
  };
}
