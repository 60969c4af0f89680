import type { WidgetView } from "../../../dialects/widget/settings-routes.ts";
import { serverUrl } from "../../shared/base.ts";
import { Copyable, Section } from "../ui/index.ts";

export const widgetSnippet = (apiKey: string) =>
  `<script src="${serverUrl("api/widget/script")}" data-key="${apiKey}" async></script>`;

export function Snippets({
  target: { agentId, agentName },
  apiKey = "kpn_your_key",
}: {
  target: WidgetView;
  apiKey: string | undefined;
}) {
  const openAi = `import OpenAI from "openai";

const client = new OpenAI({
  baseURL: "${serverUrl(`api/agents/${agentId}/v1`)}",
  apiKey: "${apiKey}",
});
const completion = await client.chat.completions.create({
  model: "agent",
  messages: [{ role: "user", content: "Hello" }],
});
console.log(completion.choices[0].message.content);`;

  const webhook = `curl ${serverUrl(`api/webhook/${agentId}`)} \\
  -H "Authorization: Bearer ${apiKey}" \\
  -H "Content-Type: application/json" \\
  -d '{"message": "Hello"}'`;

  const name =
    agentName
      .toLowerCase()
      .match(/[a-z\d]+/g)
      ?.join("-") ?? "agent";
  const server = { type: "http", url: serverUrl("api/mcp/server"), headers: { Authorization: `Bearer ${apiKey}` } };

  return (
    <>
      <Section
        title="OpenAI endpoint"
        description="Any tool that takes a base URL and a key. The model's name is ignored."
      >
        <Copyable label="OpenAI snippet" text={openAi} />
      </Section>
      <Section title="Webhook" description="One request and one answer, for n8n, Zapier, Make or a script.">
        <Copyable label="webhook snippet" text={webhook} />
      </Section>
      <Section title="MCP server" description="For the .mcp.json of Claude Code, Cursor or another MCP client.">
        <Copyable label="MCP snippet" text={JSON.stringify({ mcpServers: { [name]: server } }, null, 2)} />
      </Section>
    </>
  );
}
