import { createGrants } from "../../src/catalog/tools/oauth/grants.ts";
import { providersIn } from "../../src/catalog/tools/oauth/provider.ts";
import { createKey, identity, send, serveApp } from "../protocol/support.ts";
import { appOf, toolOf } from "../support/imports.ts";

const config = {
  type: "oauth2",
  authorizationUrl: "https://id.example/authorize",
  tokenUrl: "https://id.example/token",
  clientId: "kept",
  clientSecret: "kept client secret",
};

/** Stores a token that never expires, as if the provider had sent it. No request is made. */
async function grant({ services }, user) {
  const outbound = { request: async () => ({ ok: true, body: Buffer.from('{"access_token": "kept token"}') }) };
  const fn = await services.tools.getFunction(1, "diary");
  const [provider] = providersIn(fn.definition.userFields);
  const holder = { organizationId: 1, user, provider: provider.id };
  await createGrants({ ...services, outbound }).redeem(fn, provider, holder, {});
}

export async function tellOfProtocol(hangar) {
  const diary = {
    name: "diary",
    userFields: { token: { type: "string", config } },
    callCode: "return data.token.length;",
  };
  const draft = await serveApp(hangar, {
    tools: [toolOf("Diary", diary)],
    agent: appOf("Porter", { tools: [{ ref: "Diary" }] }),
  });
  const managed = `/api/public/apps/${draft.appId}`;
  await hangar.request("PUT", `${managed}/environments/live`, { version: 1 });
  await send(hangar, hangar.token, "PUT", `/aaa${managed}/scopes/lister`, { permissions: { SESSIONS_LIST: true } });
  const lister = await createKey(hangar, draft.appId, "lister");

  const [app, names] = [draft.in("live"), { sessionReference: "visit", userReference: "zoë" }];
  await app.open({ userReference: "undecided" });
  await grant(hangar.server, `app:${(await hangar.get(managed)).id}:zoë`);
  const { fileId } = (await app.upload("zoë", "note.txt", "kept words")).body;
  const extras = { attachments: { includeFiles: [fileId] }, metadata: { plan: "gold" } };
  const { runId } = (await app.invoke(names, "diary", {}, extras)).body.sessionInfo;

  const [live, sessionIdentity] = [`/api/v2/apps/${app.appId}/environments/live`, identity(names)];
  return [
    [managed],
    [`${managed}/sessions/list`, {}, { "x-api-key": lister.apikey }],
    // It asks for no consent only if the grant still opens.
    [`${live}/sessions`, { sessionIdentity }, { "x-api-key": app.key }],
    [`${live}/runs/${runId}/status`, { sessionIdentity }],
  ];
}
