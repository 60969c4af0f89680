import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Webhook } from "standardwebhooks";
import { expect } from "vitest";
import { packagePath } from "../../src/platform/paths.ts";
import startTelegram from "../channels/peers/telegram.ts";
import { makeKeys, startOidcProvider } from "../sign-in/providers.ts";
import { pdf } from "../support/documents.ts";
import { tinyModel } from "../support/gguf.ts";
import { PASSWORD, startGitHost } from "../support/git.ts";
import { temporaryFolder, until } from "../support/machine.ts";
import { download, PUBLIC } from "../support/management.ts";
import { startModel } from "../support/model.ts";
import { closedAfter } from "../support/suites.ts";
import { saveTool, startService } from "../tools/support.ts";
import { examplesIn } from "./reader.ts";

const withoutCompose = (text) => text.replace(/^docker compose .*\n/m, "");
const app = (name) => ({ agent: { name, options: [{ systemPrompt: "Help." }] } });
const lastJson = (output) => JSON.parse(output.slice(output.lastIndexOf("\n{") + 1));

/** The tool of docs/tools.md, with a stand-in for its service. */
async function startCrm() {
  const service = closedAfter(await startService());
  const contacts = service.route(({ query }) => ({ contacts: [{ company: query.get("q") }] }));
  const file = examplesIn("docs/tools.md")[0].text.replace("https://crm.example/api", `${contacts.url}#`);
  return file;
}

/** What a reader does with each page's examples, and what they should then see. */
export const STORIES = {
  async "README.md"(example, start) {
    const { sh } = await start();
    expect(JSON.parse(await sh(example("api()")))).toMatchObject({ status: "succeeded", output: "Hello, Hangar" });
    expect(await sh(example("hangar run"))).toBe("Hello again\n");
  },

  async "docs/api.md"(example, start) {
    const { sh } = await start();
    expect(JSON.parse(await sh(example("curl")))).toMatchObject({ name: "fixer", status: "RUNNING" });
  },

  async "docs/agent-protocol.md"(example, start) {
    const { sh } = await start();
    const [making, calling] = example("createApp").split("# gives KEY");
    const [, KEY] = /"apikey":"([^"]+)"/.exec(await sh(making));
    expect(await sh(`${making.split("\n")[0]}\n${calling}`, { KEY })).toContain('"content":"Hello"');
  },

  async "docs/apps.md"(example, start) {
    const { sh, hangar } = await start();
    await sh("hangar import config/examples/help-desk.json");
    expect(await hangar.post("/api/dsl/import", example('"agent"'))).toMatchObject({ updated: 1, errors: 0 });
  },

  async "docs/channels.md"(example, start) {
    const telegram = closedAfter(await startTelegram());
    const { sh, hangar } = await start(telegram.settings);
    const { botToken } = telegram.config;
    const [{ pluginId }] = (await hangar.post("/api/dsl/import", app("Support desk"))).details;
    const command = example("curl").replace("app::42", `app::${pluginId}`).replace("123456:ABC-DEF", botToken);
    const { instanceId } = JSON.parse(await sh(command));
    await hangar.delete(`/api/agent/channel-instances/${instanceId}`);
    await hangar.post("/secrets", { key: "SUPPORT_BOT_TOKEN", value: botToken, inject: false });
    expect(await hangar.post("/api/dsl/import", example('"channels"'))).toMatchObject({ imported: 1, errors: 0 });
  },

  async "docs/channels-chat.md"(example, start) {
    const { sh, hangar } = await start();
    const [{ pluginId }] = (await hangar.post("/api/dsl/import", app("Orders"))).details;
    const WEBHOOK_SECRET = "a-secret-of-the-reader";
    const { body } = await hangar.request("POST", "/api/agent/channel-instances", {
      ...{ channelId: "http-webhook", channelName: "Orders", downStreamResourceId: `app::${pluginId}` },
      config: { webhookSecret: WEBHOOK_SECRET, syncResponse: true },
    });
    const reply = await sh(example("signature="), { WEBHOOK_SECRET, WEBHOOK_URL: body.webhookUrl });
    expect(reply).toContain("Where is order 17?");
  },

  async "docs/cli.md"(example, start) {
    const { sh, write, folder } = await start();
    write("report.csv", "a,1\n");
    write("task.md", "Tidy up");
    write(".env", "A=1\n");
    expect(await sh(example("renames photos"))).toBe("Write a script that renames photos by date\n");
    expect(lastJson(await sh(example("agents create")))).toMatchObject({ status: "succeeded", output: "Tidy up" });
    expect(await sh(example("agents list"))).toMatch(/7 +task.md\nTidy upDeleted .* is stopped.\nDeleted agt_/s);
    expect(await sh(example("secrets import"), { NPM_TOKEN: "t" })).toMatch(/created +A\n.*\nNPM_TOKEN +yes/s);

    const host = closedAfter(await startGitHost());
    await sh(`echo ${PASSWORD} | hangar secrets set GIT_TOKEN`);
    expect(await sh(example("--repo").replace(/https:\S+/, host.url))).toContain("+<h1>New shop</h1>");
    expect(host.git("show", "fix-title:index.html")).toBe("<h1>New shop</h1>");
    expect(
      await sh("tar -xzOf shop.tar.gz --wildcards '*index.html'; hangar exec experiment 'exit 7' || echo $?"),
    ).toBe("<h1>New shop</h1>\n7\n");
    await expect(sh(`hangar run --repo ${host.url} --ref none --repo-secret GIT_TOKEN Hi`)).rejects.toThrow(
      /hangar: .*none/s,
    );
    expect(JSON.parse(await sh("hangar agents list --json"))).toHaveLength(3);

    await sh(example("hangar export"));
    expect(readFileSync(join(folder, "help-desk.json"), "utf8")).toContain("Shop policies");
  },

  async "docs/client.md"(example, start) {
    const { js } = await start();
    const program = ["createClient", "files.upload", "ApiError"].map(example).join("");
    expect(await js(program)).toMatch(/\nsucceeded: Make the tests pass\n1. Read the code\n404 agent_not_found\n$/);
  },

  async "docs/console.md"(example, start) {
    const { sh, write } = await start();
    write(".env", "A=1\n");
    expect(JSON.parse(await sh(example("secrets/import")))).toEqual({ created: ["A"], replaced: [] });
  },

  async "docs/management-api.md"(example, start) {
    const { sh, write, hangar } = await start();
    const { details } = await hangar.post("/api/dsl/import", {
      tools: [{ name: "Text", functions: [{ name: "greet", description: "Greets", callCode: "return 1;" }] }],
      workflows: [{ name: "Greeter", nodes: [{ name: "first", function: "greet" }] }],
    });
    const exported = await hangar.post(`${PUBLIC}/tools/${details[1].pluginId}/export`, { isAsync: false });
    write("Greeter.zip", await download(exported.response.downloadUrl));

    const api = example("api() {");
    const { token: HANGAR_TOKEN } = await hangar.addOrganization();
    expect(JSON.parse(await sh(api + example("Greeter.zip"), { HANGAR_TOKEN })).status).toBe("SUCCESS");
  },

  async "docs/own-models.md"(example, start) {
    const [{ sh, write }, vendor] = await Promise.all([start(), startService().then(closedAfter)]);
    write("qwen.gguf", tinyModel(["Hello"]));
    const api = example("api() {");
    expect(await sh(api + example("qwen.gguf"))).toContain('"action":"DEPLOY"');
    const connecting = example("/connections").replace('"sk-ant-…"', `"sk-ant-key", "BASE_URL": "${vendor.url}"`);
    expect(await sh(api + connecting)).toContain("Team Claude");
  },

  async "docs/embedding.md"(example, start) {
    const { sh } = await start();
    const { sessions } = JSON.parse(await sh(example("Checkout service")));
    expect((await fetch(sessions[0].url)).status).toBe(200);
    expect(await sh(example("allowedOrigins"))).toContain("https://*.example.com");
  },

  async "docs/import.md"(example, start) {
    const { sh } = await start();
    expect(JSON.parse(await sh(example("dsl=<")))).toMatchObject(JSON.parse(example('"imported": 3')));
    expect(lastJson(await sh(example("hangar import")))).toMatchObject({ sent: true });
  },

  async "docs/knowledge.md"(example, start) {
    const { sh, write } = await start();
    write("handbook.json", example('"knowledgeBase"'));
    write("manual.pdf", pdf(["Oil the chain."]));
    expect(await sh(example("curl"))).toMatch(/"errors":0.*Returns are free for 30 days/);
  },

  async "docs/lakes.md"(example, start) {
    const { sh, write } = await start();
    write("shop.json", example('"kdl"'));
    expect(await sh(example("curl"))).toContain("City 3");
  },

  async "docs/models.md"(example, start) {
    const [model, config] = [closedAfter(await startModel()), temporaryFolder()];
    const settings = example("HANGAR_MODEL_URL").replace(/http:\S+/, model.settings.HANGAR_MODEL_URL);
    writeFileSync(join(config, "hangar.env"), settings);
    writeFileSync(join(config, "prices.json"), example('"cacheRead"'));
    writeFileSync(join(config, "models.json"), example('"like"'));
    const azure = { AZURE_OPENAI_API_KEY: "unused", AZURE_OPENAI_ENDPOINT: "http://127.0.0.1:9" };
    const { hangar } = await start({ HANGAR_CONFIG_DIR: config, ...azure });
    const { models } = hangar.server.services;
    expect(await models.choose(1)).toMatchObject({ price: { input: 0.2, output: 0.8 }, stated: { output: 4096 } });
    expect(await models.choose(1, "azure/production")).toMatchObject({ price: { output: 15 } });
  },

  async "docs/operations.md"(example, start) {
    const { sh, hangar, folder } = await start();
    await sh(`${withoutCompose(example("date +%F")).replace("/backups/", "")}mv hangar-*.tar.gz hangar.tar.gz`);
    const copy = { HANGAR_DATA_DIR: join(folder, "copy") };
    await sh(withoutCompose(example("hangar restore")) + example("rotate-key"), copy);
    const restored = await start({ ...copy, HANGAR_MASTER_KEY: readFileSync(join(folder, "new.key"), "utf8") });
    expect(await restored.hangar.get("/tokens")).toMatchObject({
      tokens: [{ id: (await hangar.get("/tokens")).tokens[0].id }],
    });
  },

  async "docs/publishing.md"(example, start) {
    const { sh, js, hangar } = await start();
    const { id } = await hangar.createAgent();
    const [making, calling] = example("/api/mcp/keys").replaceAll("agt_…", id).split("\n\n");
    const { apiKey } = JSON.parse(await sh(making));
    expect(JSON.parse(await sh(calling.replace("kpn_…", apiKey))).response).toBe("Hello");

    const given = `import OpenAI from "${packagePath("node_modules/openai/index.mjs")}"; const hangar = "${hangar.url}", agentId = "${id}";`;
    const program = example("new OpenAI").replace("kpn_…", apiKey).replace("await", "const reply = await");
    expect(await js(`${given}${program}console.log(reply.choices[0].message.content)`)).toBe("Hello\n");
    await hangar.addOrganization();
    expect(await sh(example("hangar plan"))).toMatch(/5,?000,?000/);
  },

  async "docs/webhooks.md"(example, start) {
    const [{ sh, hangar }, service] = await Promise.all([start(), startService().then(closedAfter)]);
    const [agent, receiver] = [await hangar.createAgent(), service.route()];
    const adding = example("/webhooks").replace("agt_…", agent.id);
    const { secret } = JSON.parse(await sh(adding.replace("https://shop.example.com/hooks/hangar", receiver.url)));
    await agent.ask("Hello");
    await expect.poll(() => receiver.requests).toHaveLength(1);
    const [{ body, headers }] = receiver.requests;
    expect(new Webhook(secret).verify(body, headers)).toMatchObject({
      event: "message_sent",
      data: { response: "Hello" },
    });
  },

  async "docs/sign-in.md"(example, start) {
    const { sh } = await start({ HANGAR_ALLOW_PRIVATE_HOSTS: "localhost 127.0.0.1" });
    const provider = closedAfter(await startOidcProvider(await makeKeys("provider")));
    provider.register("http://localhost/unused");
    const saved = await sh(example("/sso").replace("https://id.example.com", provider.url));
    expect(saved).toContain(`"issuer":"${provider.url}"`);
  },

  async "docs/workspace.md"(example, start) {
    const [{ sh }, host] = await Promise.all([start(), startGitHost().then(closedAfter)]);
    host.api = ({ method }, response) => response.end(method === "GET" ? "[]" : '{"iid": 7, "web_url": "here"}');
    const output = await sh(
      ["pull-requests", "STRIPE_KEY", "/exec"]
        .map(example)
        .join("")
        .replace(/github_pat_…|sk_live_…/g, PASSWORD)
        .replace('"https://github.com/acme/shop.git"', `"${host.url}", "provider": "gitlab"`)
        .replace("npm ci", "echo installed > proof")
        .replace("npm test", "cat proof"),
    );
    expect(output).toMatch(/"path":"proof".*"number":7.*"key":"STRIPE_KEY".*"stdout":"installed/s);
    expect(host.git("log", "-1", "--format=%s", "fix-tests")).toBe("Fix the tests");
  },

  async "docs/tools.md"(example, start) {
    const [{ sh, write, hangar }, crm] = await Promise.all([start(), startCrm()]);
    example("crm.example");
    write("crm.json", crm);
    expect(await sh(example("api()").replace('"…"', '"key"'))).toContain('{"company":"Acme"}');

    const webhooks = closedAfter(await startService()).route();
    const trigger = { ...JSON.parse(example("onNewLead")), target: { function: "findContacts" } };
    await saveTool(hangar, { name: "Leads", config: { base: `${webhooks.url}#` }, triggers: [trigger] });
    expect(JSON.parse((await until(() => webhooks.requests[0])).body).url).toContain(hangar.url);
  },

  async "docs/workflows.md"(example, start) {
    const [{ sh, hangar }, crm] = await Promise.all([start(), startCrm()]);
    for (const file of [crm, app("Sales Assistant"), example('"workflows"')]) {
      await hangar.post("/api/dsl/import", file);
    }
    await hangar.request("PUT", "/api/agent/tools/CRM/user-fields", { apiKey: "key" });
    const result = { verdict: expect.stringContaining("Is this lead worth a call?") };
    expect(JSON.parse(await sh(example("curl")))).toMatchObject({ status: "succeeded", result });
  },
};
