import { useState } from "react";
import type { WidgetView } from "../../../dialects/widget/settings-routes.ts";
import { useTargets } from "../channels/targets.tsx";
import { Await, Empty, href, Page, Table, Tabs, useLoad } from "../ui/index.ts";
import { Connectors } from "./connectors.tsx";
import { Keys } from "./keys.tsx";
import { Snippets } from "./snippets.tsx";
import { Webhooks } from "./webhooks.tsx";
import { WidgetTab } from "./widget.tsx";
import "./publish.css";

const TABS = { keys: "Keys and snippets", widget: "Widget", webhooks: "Webhooks", connectors: "Chat apps" };

export default function Publish({ path: [id, tab = "keys", item] }: { path: string[] }) {
  return id ? <Published key={id} id={id} tab={tab} item={item} /> : <Choose />;
}

function Choose() {
  const { groups, error } = useTargets();
  const rows = groups && [
    ...groups.Apps.map((app) => ({ ...app, kind: "App" })),
    ...groups.Agents.map((agent) => ({ ...agent, kind: "Agent" })),
  ];
  return (
    <Page
      title="Publish"
      description="Offer an app or an agent as an OpenAI endpoint, an MCP server, a webhook or a chat widget."
    >
      <Table
        label="Apps and agents"
        rows={{ data: rows, error }}
        keyOf={({ value }) => value}
        columns={[
          {
            title: "Name",
            cell: ({ name, value }) => <a href={href("publish", value.replace(/^\w+::/, ""))}>{name}</a>,
          },
          { title: "Kind", cell: ({ kind }) => kind },
        ]}
        empty={<Empty title="Nothing to publish yet">Create an agent or import an app first.</Empty>}
      />
    </Page>
  );
}

function Published({ id, tab, item }: { id: string; tab: string; item: string | undefined }) {
  const loaded = useLoad<WidgetView>(`/agents/${encodeURIComponent(id)}/widget`);
  /** The server cannot show a key again, so the snippets hold the newest for as long as the page is open. */
  const [apiKey, setApiKey] = useState<string>();
  const tabs = Object.entries(TABS).map(([name, label]) => ({
    label,
    href: href("publish", id, name),
    current: name === tab,
  }));
  return (
    <Page
      title={loaded.data ? `Publish ${loaded.data.agentName}` : "Publish"}
      description={loaded.data && <code>{loaded.data.agentId}</code>}
      back={{ label: "Publish", href: href("publish") }}
    >
      <Await loaded={loaded}>
        {(target) => (
          <>
            <Tabs label="Ways to publish" tabs={tabs} />
            {tab === "keys" && <Keys target={target} onKey={setApiKey} />}
            {tab === "keys" && <Snippets target={target} apiKey={apiKey} />}
            {tab === "widget" && <WidgetTab target={target} />}
            {tab === "webhooks" && <Webhooks agentId={target.agentId} opened={item} />}
            {tab === "connectors" && <Connectors agentId={target.agentId} />}
          </>
        )}
      </Await>
    </Page>
  );
}
