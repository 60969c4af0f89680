/** The ways in. A new one adds its name here, from its own folder. */
export interface Origins {
  api: "the agents API";
  page: "the session page";
  channel: "a channel that people or programs write to";
  schedule: "a cron channel";
  openai: "the OpenAI endpoint";
  mcp: "the MCP server";
  webhook: "the inbound webhook";
  widget: "the widget";
  "agent-protocol": "the Agent Protocol";
  workflow: "a workflow's node";
  trigger: "a trigger";
  published: "openai, mcp, webhook or widget, before a run recorded which";
  unknown: "any other, before a run recorded which";
}

export type Origin = keyof Origins;
