import { tinyModel } from "../support/gguf.ts";
import { ended, form, PUBLIC, sendModel, startUpload } from "../support/management.ts";

export default async function rows({ hangar, hidden }) {
  const connection = (connectionName) => ({
    provider: "API",
    connectionName,
    fields: { BASE_URL: "http://127.0.0.1:9", MODEL_NAME: "any" },
  });
  const { connectionId } = await hangar.post(`${PUBLIC}/connections`, connection("hidden-connection"));
  const connected = { path: `${PUBLIC}/connections/${connectionId}` };

  const upload = (value) => hangar.post(`${PUBLIC}/files`, form(JSON.stringify(value)));
  const tools = [{ name: "Imported", functions: [{ name: "imported", description: "A test", callCode: "return 1;" }] }];
  const app = await upload({ name: "hidden-tool", tools });
  const flow = await upload({ name: "hidden-tool", nodes: [{ name: "a", function: "imported" }] });
  const files = { toolDataFileId: app.fileId, flowDataFileId: flow.fileId };
  const { toolId, dockStatusId } = await ended(hangar, hangar.post(`${PUBLIC}/tools/import`, files));
  const { modelId } = await ended(hangar, sendModel(hangar, tinyModel([])));
  const unused = await ended(hangar, sendModel(hangar, tinyModel([])));
  const [session, cancelled] = [await startUpload(hangar, 1, 1), await startUpload(hangar, 1, 1)];
  const [tool, model] = [`${PUBLIC}/tools/${toolId}`, `${PUBLIC}/models/${modelId}`];
  const start = { fileContext: "x", fileName: "a", fileExtension: "txt", fileSize: 1, totalChunks: 1 };
  hidden.push("hidden-connection", "hidden-tool", modelId);

  return {
    "GET /api/public/connections": { other: 200 },
    "POST /api/public/connections": { body: connection("Anyone's"), other: 200 },
    "GET /api/public/connections/:connectionId": connected,
    "PATCH /api/public/connections/:connectionId": { ...connected, body: { status: "INACTIVE" } },
    "DELETE /api/public/connections/:connectionId": connected,

    "GET /api/public/downloads/:fileId": { path: app.url.slice(hangar.url.length), anonymous: 200, other: 200 },
    "POST /api/public/files/session/start": { body: start, other: 200 },
    "POST /api/public/files/session/:sessionId": { path: session.path, body: form("a", { chunkNumber: 0 }) },
    "POST /api/public/files/session/:sessionId/complete": { path: `${session.path}/complete` },
    "DELETE /api/public/files/session/:sessionId": { path: cancelled.path },
    "GET /api/public/dock-status": { other: 200 },
    "GET /api/public/dock-status/:dockStatusId": { path: `${PUBLIC}/dock-status/${dockStatusId}` },

    "GET /api/public/tools": { other: 200 },
    "POST /api/public/tools/import": { body: { ...files, toolName: "Another" } },
    "POST /api/public/tools/:toolId/import": { path: `${tool}/import`, body: files },
    "POST /api/public/tools/:toolId/export": { path: `${tool}/export` },
    "POST /api/public/tools/:toolId/deploy": { path: `${tool}/deploy` },
    "POST /api/public/tools/:toolId/undeploy": { path: `${tool}/undeploy`, body: { isAsync: false } },
    "DELETE /api/public/tools/:toolId": { path: tool },

    "GET /api/public/models": { other: 200 },
    "POST /api/public/models/:modelId/export": { path: `${model}/export` },
    "POST /api/public/models/:modelId/deploy": { path: `${model}/deploy`, body: { name: "tiny" } },
    "POST /api/public/models/:modelId/undeploy": { path: `${model}/undeploy` },
    "DELETE /api/public/models/:modelId": { path: `${PUBLIC}/models/${unused.modelId}` },
  };
}
