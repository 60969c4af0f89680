import type { ToolEndpoint } from "../../../src/programs/supervisor/tool-endpoint.ts";
import { eventsOf, post } from "./http.ts";
import type { Tool } from "./tools.ts";

type Listing = { tools: { name: string; description: string; inputSchema: object }[] };
type CallResult = { content: { text: string }[]; isError?: boolean };

let lastId = 0;

/** The tools that the gateway now serves. It approves their calls itself. */
export async function servedTools(endpoint: ToolEndpoint, signal: AbortSignal): Promise<Record<string, Tool>> {
  async function call<Result>(method: string, params: object): Promise<Result> {
    const response = await post(
      endpoint.url,
      endpoint.headers,
      { jsonrpc: "2.0", id: ++lastId, method, params },
      signal,
    );
    for await (const { result, error } of eventsOf<{ result: Result; error?: Error }>(response)) {
      if (error) throw new Error(error.message);
      return result;
    }
    throw new Error(`The gateway did not answer ${method}.`);
  }

  const { tools } = await call<Listing>("tools/list", {});
  const entries = tools.map(({ name, description, inputSchema }) => {
    async function use(input: object) {
      const { content, isError } = await call<CallResult>("tools/call", { name, arguments: input });
      const output = content.map(({ text }) => text).join("\n\n");
      if (isError) throw new Error(output);
      return { output };
    }
    return [`hangar_${name}`, { description, parameters: inputSchema, use }];
  });
  return Object.fromEntries(entries);
}
