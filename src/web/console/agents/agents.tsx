import { useRef, useState } from "react";
import type { PageProps } from "../registry.ts";
import { useScopes } from "../secrets/scopes.tsx";
import { Empty, href, Page, plural, Table, Time, useList, withQuery } from "../ui/index.ts";
import { Open, ownUrl, Power } from "./actions.tsx";
import { AgentPage } from "./agent.tsx";
import { linesOf } from "./fields.tsx";
import { NewAgent } from "./new-agent.tsx";
import { type Agent, Status } from "./status.tsx";

const STATUSES = {
  "": "Any status",
  RUNNING: "Running",
  PROVISIONING: "Starting",
  STOPPED: "Stopped",
  ERROR: "Failed",
};

export default function Agents({ path: [agentId, tab] }: PageProps) {
  return agentId ? <AgentPage key={agentId} agentId={agentId} tab={tab} /> : <AgentList />;
}

const queryFor = (search: string) =>
  /^[a-z\d][\w./-]{0,63}:(?! )/i.test(search) ? { label: search } : { name: search };

function AgentList() {
  const [filter, setFilter] = useState({ status: "", scopeId: "" });
  const [search, setSearch] = useState("");
  const agents = useList<Agent>(withQuery("/agents", { ...filter, ...queryFor(search.trim()) }), "agents", {
    every: 2000,
  });
  const scopes = useScopes();
  const filtered = Boolean(filter.status || filter.scopeId || search);
  // So that the search field keeps its focus while the whole list loads again.
  const hasHadAgents = useRef(false);
  if (agents.data?.length) hasHadAgents.current = true;

  const select = (name: keyof typeof filter, label: string, options: string[][]) => (
    <select
      className="input"
      aria-label={label}
      value={filter[name]}
      onChange={({ target }) => setFilter({ ...filter, [name]: target.value })}
    >
      {options.map(([value, text]) => (
        <option key={value} value={value}>
          {text}
        </option>
      ))}
    </select>
  );

  return (
    <Page title="Agents" description="Each has its own sandbox, files and sessions." actions={<NewAgent />}>
      {(filtered || hasHadAgents.current) && (
        <div className="filters">
          <input
            className="input"
            type="search"
            aria-label="Find"
            placeholder="Whole name, or key:value"
            maxLength={100}
            value={search}
            onChange={({ target }) => setSearch(target.value)}
          />
          {select("status", "Status", Object.entries(STATUSES))}
          {select("scopeId", "Scope", [["", "Any scope"], ...(scopes.data ?? []).map(({ id, name }) => [id, name])])}
        </div>
      )}
      <Table
        label="Agents"
        rows={agents}
        keyOf={({ agentId }) => agentId}
        columns={[
          {
            title: "Name",
            cell: ({ agentId, name, labels, sessions }) => (
              <>
                <a href={href("agents", agentId)}>{name}</a>
                <small>{sessions.length < 100 ? plural(sessions.length, "session") : "100 or more sessions"}</small>
                {Object.keys(labels).length > 0 && <small>{linesOf(labels, ":").join(", ")}</small>}
              </>
            ),
          },
          { title: "Status", cell: (agent) => <Status of={agent} /> },
          { title: "Model", cell: ({ model }) => <code>{model}</code> },
          { title: "Scope", cell: ({ scopeId }) => scopes.nameOf(scopeId) },
          { title: "Created", cell: ({ createdAt }) => <Time at={createdAt} /> },
          {
            title: "Actions",
            kind: "actions",
            cell: (agent) => (
              <>
                <Power agent={agent} look="small quiet" />
                <Open url={ownUrl(agent.agentId)} />
              </>
            ),
          },
        ]}
        empty={
          filtered ? (
            <Empty icon="search" title="No agent matches these filters" />
          ) : (
            <Empty icon="terminal" title="No agents yet">
              Choose New agent to start one. It gets a page to chat on, which you can embed in your own product.
            </Empty>
          )
        }
      />
    </Page>
  );
}
