import { fileForm } from "../support/documents.ts";
import { bash, say } from "../support/model.ts";
import { tellOfChannels } from "./channels.ts";
import { tellOfManagement } from "./management.ts";
import { tellOfProtocol } from "./protocol.ts";
import { tellOfPublishing } from "./publishing.ts";
import { tellOfSignIn } from "./sign-in.ts";
import { tellOfWorkspace } from "./workspace.ts";

/* What a kept installation holds. Add to it as features come. */

export const SECRET = "pa$$ 'wörd'\n\"日本語\"";
export const HIDDEN_PROMPT = "Answer as a lighthouse keeper.";
export const OWNER = { email: "owner@example.com", password: "correct horse battery" };

/** Uses each feature that stores something. Returns requests that read it all back, as `[path, body?, headers?]`. */
export async function tell(hangar, model) {
  const token = /[\w-]+$/.exec(hangar.server.setupLink)[0];
  await hangar.as().post("/api/auth/setup", { token, name: "Öwner", ...OWNER });
  await hangar.patch("/organization", { name: "Kept & Co", maxAgents: 7 });
  await hangar.post("/tokens", { label: "narrow", scopes: ["agents:read"], expiresAt: "2099-01-01T00:00:00Z" });
  await hangar.post("/invitations", { email: "guest@example.com", role: "member" });
  await hangar.patch("/api/v1/organization/embedding", { allowedOrigins: ["https://shop.example"] });
  return [
    ["/organization"],
    ["/api/v1/organization/embedding"],
    ...(await tellOfAgent(hangar, model)),
    ...(await tellOfWorkspace(hangar)),
    ...(await tellOfData(hangar)),
    ...(await tellOfProtocol(hangar)),
    ...(await tellOfApp(hangar)),
    ...(await tellOfSignIn(hangar)),
    ...(await tellOfManagement(hangar)),
    ...(await tellOfPublishing(hangar)),
    ...(await tellOfChannels(hangar)),
  ];
}

async function tellOfAgent(hangar, model) {
  const scope = await hangar.post("/scopes", { name: "Équipe" });
  await hangar.post("/secrets", { key: "SHARED", value: "for everyone" });
  await hangar.post(`/scopes/${scope.id}/secrets`, { key: "SCOPED", value: SECRET });
  const agent = await hangar.createAgent({
    name: "kept 😀",
    scopeId: scope.id,
    hiddenPrompt: HIDDEN_PROMPT,
    permissions: { bash: "ask" },
    network: { mode: "none" },
    budgetUsd: 2.5,
  });
  model.on("Count for me", bash("seq 3"), say("One, two, three."));
  const sent = await agent.send("Count for me");
  await agent.reply(await agent.nextPermission(), "always");
  await agent.ended(sent);
  await agent.act("stop");

  const ofAgent = ["", "/messages", `/runs/${sent.runId}`].map((path) => agent.path + path);
  return ["/scopes", "/secrets", `/scopes/${scope.id}/secrets`, "/usage", ...ofAgent].map((path) => [path]);
}

async function tellOfData(hangar) {
  const base = `/api/agent/kb/${(await hangar.post("/api/agent/kb", { name: "Birds" })).id}`;
  await hangar.post(`${base}/documents`, { type: "text", name: "Herons", content: "Herons wade in shallow water." });
  const { fileId } = await hangar.post("/api/public/files", fileForm("naïve.txt", "kept words"));
  const stock = { name: "stock", columns: { item: { type: "TEXT" } }, seedData: { rows: [{ item: "rope" }] } };
  await hangar.server.services.lakes.import(
    { organizationId: 1, userId: null, via: "host" },
    { lakeName: "shop", schemas: [{ name: "store", tables: [stock] }] },
  );
  return [
    [`${base}/documents`],
    [`${base}/search`, { query: "wading" }],
    [`/api/public/files/${fileId}`],
    ["/api/kdl/datalakes/shop/data/query", { query: "FROM stock" }],
  ];
}

async function tellOfApp(hangar) {
  const measure = {
    name: "measure",
    description: "Says how long its key is",
    userFields: { key: { type: "string", required: true } },
    callCode: "return { length: data.key.length };",
  };
  await hangar.post("/api/dsl/import", {
    tools: [{ name: "Ruler", description: "Measures", functions: [measure] }],
    workflows: [{ name: "Once", nodes: [{ name: "only", function: "measure" }] }],
    agent: { name: "Keeper", slug: "keeper", options: [{ systemPrompt: "Help.", tools: [{ ref: "Ruler" }] }] },
  });
  await hangar.request("PUT", "/api/agent/functions/measure/user-fields", { key: SECRET });
  return [["/api/dsl/export?app=keeper"], ["/api/agent/workflows/Once"], ["/api/agent/functions/measure", {}]];
}

export const read = (hangar, [path, body, headers]) => (body ? hangar.post(path, body, headers) : hangar.get(path));

/** So that URLs in replies do not depend on the port. */
export const SETTINGS = {
  HANGAR_PUBLIC_URL: "http://localhost",
  HANGAR_PREVIEW_URL: "http://*.preview.localhost",
  // So that the kept Slack channel could never call the real one.
  HANGAR_SLACK_URL: "http://127.0.0.1:9",
};
