import { z } from "zod";
import type { Agent } from "../../agents/store.ts";
import { toolkitOf } from "../../catalog/apps/toolkit.ts";
import { jsonSchemaOf } from "../../catalog/tools/fields.ts";
import { manifest } from "../../platform/paths.ts";
import { openRuns } from "../../runs/store.ts";
import { type Incoming, readJson } from "../../sandbox/link/link.ts";
import { createToolCalls, type ToolParts } from "./calls.ts";

const PROTOCOL_VERSION = "2025-06-18";
const BODY_MS = 30_000;

const requestSchema = z.object({
  id: z.union([z.string(), z.number()]),
  method: z.string(),
  params: z
    .object({ name: z.string().default(""), arguments: z.record(z.string(), z.unknown()).default({}) })
    .prefault({}),
});

/** The MCP server of an agent that has a persona. Each request stands alone, so a new link needs no new handshake. */
export function createToolEndpoint(parts: ToolParts) {
  const calls = createToolCalls(parts);

  /** A run keeps the import that it began under, so the sandbox hears of the tools of all. Each call is checked. */
  async function list(agent: Agent) {
    const runs = await openRuns(parts.db, agent.id);
    const personas = await Promise.all([...runs, undefined].map((run) => parts.apps.personaOf(agent, run?.createdAt)));
    const versions = new Map(personas.flatMap((persona) => (persona ? [[persona.app.version, persona] as const] : [])));
    const toolkits = await Promise.all([...versions.values()].map((persona) => toolkitOf(parts, persona)));
    const byName = new Map(toolkits.flat().map((tool) => [tool.name, tool]));
    return [...byName.values()].map(({ name, description, fields }) => ({
      name,
      description,
      inputSchema: jsonSchemaOf(fields),
    }));
  }

  return {
    close: calls.close,

    async serve(agent: Agent, { stream }: Incoming) {
      const { data } = requestSchema.safeParse(await readJson(stream, BODY_MS));
      const reply = (outcome: object) => ({ jsonrpc: "2.0", id: data?.id ?? null, ...outcome });
      switch (data?.method) {
        case "initialize": {
          const serverInfo = { name: "hangar", version: manifest.version };
          const capabilities = { tools: { listChanged: true } };
          return reply({ result: { protocolVersion: PROTOCOL_VERSION, capabilities, serverInfo } });
        }
        case "ping":
          return reply({ result: {} });
        case "tools/list":
          return reply({ result: { tools: await list(agent) } });
        case "tools/call": {
          const result = await calls.answer(agent, data.params.name, data.params.arguments);
          if (!result) return void stream.destroy(new Error("The server is shutting down."));
          const { text, isError } = result;
          return reply({ result: { content: [{ type: "text", text }], isError } });
        }
        default:
          return reply({
            error: data ? { code: -32601, message: "No such method." } : { code: -32600, message: "Invalid request." },
          });
      }
    },
  };
}
