import { useLayoutEffect, useRef } from "react";
import { useScopes } from "../secrets/scopes.tsx";
import {
  Await,
  Copyable,
  Empty,
  Facts,
  formatBytes,
  formatCount,
  href,
  Notice,
  Page,
  Section,
  Table,
  Tabs,
  Time,
  useLoad,
} from "../ui/index.ts";
import { costOf, type Spending, tokensOf } from "../usage/spending.ts";
import { Delete, Open, ownUrl, Power, Restart } from "./actions.tsx";
import { describeBudget } from "./budget.tsx";
import { linesOf } from "./fields.tsx";
import { Fork } from "./fork.tsx";
import { AgentSettings } from "./settings.tsx";
import { type Agent, Status } from "./status.tsx";

export function AgentPage({ agentId, tab }: { agentId: string; tab: string | undefined }) {
  const loaded = useLoad<Agent>(`/agents/${encodeURIComponent(agentId)}`, { every: 2000 });
  const { data } = loaded;
  const actions = data && (
    <>
      <Delete agent={data} />
      {data.status === "RUNNING" && <Restart agent={data} />}
      <Power agent={data} />
      <Fork agent={data} />
      <a className="button" href={href("publish", agentId)}>
        Publish
      </a>
      <Open url={ownUrl(data.agentId)} look="primary" />
    </>
  );
  const tabs = [
    { label: "Overview", href: href("agents", agentId), current: tab !== "logs" && tab !== "settings" },
    { label: "Settings", href: href("agents", agentId, "settings"), current: tab === "settings" },
    { label: "Logs", href: href("agents", agentId, "logs"), current: tab === "logs" },
  ];
  return (
    <Page
      title={data?.name ?? "Agent"}
      description={data && <Status of={data} />}
      back={{ label: "Agents", href: href("agents") }}
      actions={actions}
    >
      <Await loaded={loaded}>
        {(agent) => (
          <>
            {agent.error && <Notice tone="danger">{agent.error}</Notice>}
            {agent.waiting && (
              <Notice tone="warning">
                It is waiting for an answer in <a href={href("inbox")}>the inbox</a>.
              </Notice>
            )}
            {agent.restartPending && <Notice>A changed setting waits for its sandbox to be free.</Notice>}
            <Tabs label="Agent" tabs={tabs} />
            <Content agent={agent} tab={tab} />
          </>
        )}
      </Await>
    </Page>
  );
}

function Content({ agent, tab }: { agent: Agent; tab: string | undefined }) {
  if (tab === "settings") return <AgentSettings agent={agent} />;
  return tab === "logs" ? <Logs agent={agent} /> : <Overview agent={agent} />;
}

function Overview({ agent }: { agent: Agent }) {
  const usage = useLoad<Spending>(`/usage?agentId=${agent.agentId}`, { every: 10_000 }).data;
  const scopes = useScopes();
  return (
    <>
      <Facts
        facts={{
          Model: <code>{agent.model}</code>,
          Scope: scopes.nameOf(agent.scopeId),
          Cost: usage ? costOf(usage) : "…",
          Budget: describeBudget(agent),
          Tokens: usage ? formatCount(tokensOf(usage)) : "…",
          Files: formatBytes(agent.diskBytes),
          "Time zone": agent.timeZone,
          Labels: linesOf(agent.labels, ":").join(", ") || <span className="muted">None</span>,
          Created: <Time at={agent.createdAt} />,
        }}
      />
      <Variables env={agent.env} />
      <Section title="Sessions">
        <Table
          label="Sessions"
          rows={agent.sessions.toReversed()}
          keyOf={({ id }) => id}
          columns={[
            { title: "Title", cell: ({ title }) => title },
            { title: "Status", cell: (session) => <Status of={{ ...agent, ...session }} /> },
            { title: "Started", cell: ({ createdAt }) => <Time at={createdAt} /> },
            { title: "Actions", kind: "actions", cell: ({ id }) => <Open url={ownUrl(agent.agentId, id)} /> },
          ]}
          empty={
            <Empty icon="chat" title="No sessions yet">
              Open the agent, and send it a message.
            </Empty>
          }
        />
      </Section>
      <Section
        title="Use it from your product"
        description="This shared link needs no sign-in: whoever has it can drive this agent."
      >
        <Copyable
          label="embed code"
          text={`<iframe src="${agent.url}" title="Agent" width="100%" height="640"></iframe>`}
        />
        <Copyable label="agent id" text={agent.agentId} />
      </Section>
    </>
  );
}

function Variables({ env }: Pick<Agent, "env">) {
  const lines = linesOf(env, "=");
  if (lines.length === 0) return null;
  return (
    <Section title="Variables">
      <Copyable label="variables" text={lines.join("\n")} />
    </Section>
  );
}

const NEAR_END_PX = 40;

function Logs({ agent }: { agent: Agent }) {
  const loaded = useLoad<{ logs: string }>(`/agents/${agent.agentId}/logs?lines=1000`, { every: 3000 });
  const view = useRef<HTMLElement>(null);
  // It follows new lines, unless the reader has scrolled up.
  const following = useRef(true);
  useLayoutEffect(() => {
    if (following.current) view.current?.scrollTo(0, view.current.scrollHeight);
  });
  return (
    <Await loaded={loaded}>
      {({ logs }) =>
        logs.trim() ? (
          <section
            ref={view}
            className="code logs"
            aria-label="The last 1,000 lines of the log"
            // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
            tabIndex={0}
            onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) => {
              following.current = scrollHeight - scrollTop - clientHeight < NEAR_END_PX;
            }}
          >
            {logs}
          </section>
        ) : (
          <Empty icon="terminal" title="The log is empty">
            What the sandbox prints appears here. What the agent says and runs is in its sessions.
          </Empty>
        )
      }
    </Await>
  );
}
