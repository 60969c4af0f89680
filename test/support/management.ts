import { until } from "./machine.ts";

export const PUBLIC = "/api/public";

/** With its fields after the file, as the protocol's own examples have them. */
export function form(content, fields = {}, name = "file") {
  const data = new FormData();
  data.set("file", new Blob([content]), name);
  for (const [field, value] of Object.entries(fields)) data.set(field, String(value));
  return data;
}

export async function startUpload(client, fileSize, totalChunks, fields = {}) {
  const file = { fileContext: "bulkImport", fileName: "data", fileExtension: "bin", fileSize, totalChunks, ...fields };
  const started = await client.post(`${PUBLIC}/files/session/start`, file);
  const path = `${PUBLIC}/files/session/${started.sessionId}`;
  return {
    ...started,
    path,
    send: (chunkNumber, content) => client.request("POST", path, form(content, { chunkNumber })),
    complete: () => client.request("POST", `${path}/complete`),
  };
}

/** Returns the job of its import. */
export async function sendModel(client, bytes, fileExtension = "gguf") {
  const upload = await startUpload(client, bytes.length, 2, { fileContext: "model", fileName: "tiny", fileExtension });
  await Promise.all([upload.send(1, bytes.subarray(3)), upload.send(0, bytes.subarray(0, 3))]);
  return (await upload.complete()).body;
}

export async function ended(client, starting) {
  const { dockStatusId } = await starting;
  return until(async () => {
    const job = await client.get(`${PUBLIC}/dock-status/${dockStatusId}?wait=60`);
    return job.status !== "IN_PROGRESS" && job;
  });
}

export const download = async (url) => Buffer.from(await (await fetch(url)).arrayBuffer());

/** What a refusal in the protocol's format must look like. */
export const refusalOf = ({ status, body }) => `${status} ${body.error?.message}`;
