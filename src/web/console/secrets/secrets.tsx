import { describeBudget, type Spent } from "../agents/budget.tsx";
import type { PageProps } from "../registry.ts";
import { Empty, Facts, href, Page, Section, Table, useAccount, useLoad } from "../ui/index.ts";
import { ScopeSettings } from "./scope-settings.tsx";
import { DeleteScope, NewScope, type Scope, useScopes } from "./scopes.tsx";
import { SecretList } from "./secret-list.tsx";

export default function Secrets({ path: [scopeId] }: PageProps) {
  return scopeId ? <ScopePage key={scopeId} scopeId={scopeId} /> : <Overview />;
}

function ScopePage({ scopeId }: { scopeId: string }) {
  const path = `/scopes/${encodeURIComponent(scopeId)}`;
  const scope = useLoad<Scope & Spent>(path).data;
  const mayWrite = useAccount().may("secrets:write");
  const actions = scope && mayWrite && (
    <>
      <DeleteScope scope={scope} />
      <ScopeSettings scope={scope} />
    </>
  );
  return (
    <Page
      title={scope?.name ?? "Scope"}
      description={<code>{scopeId}</code>}
      back={{ label: "Secrets", href: href("secrets") }}
      actions={actions}
    >
      {scope && (
        <Facts
          facts={{
            Budget: describeBudget(scope),
            "Its agents get": scope.organizationSecrets ? "Its secrets and the organization's" : "Only its own secrets",
          }}
        />
      )}
      <SecretList title="Secrets" description="For the agents in this scope." path={`${path}/secrets`} />
    </Page>
  );
}

function Overview() {
  const scopes = useScopes();
  const mayWrite = useAccount().may("secrets:write");
  return (
    <Page
      title="Secrets"
      description="Agents get them as environment variables when they start. A saved value is never shown again."
    >
      <SecretList
        title="Organization secrets"
        description="For the agents that have no scope, and the scopes that opt in."
        path="/secrets"
      />
      <Section
        title="Scopes"
        description="Each keeps a group of agents and their secrets apart."
        actions={mayWrite && <NewScope />}
      >
        <Table
          label="Scopes"
          rows={scopes}
          keyOf={({ id }) => id}
          columns={[
            { title: "Name", cell: ({ id, name }) => <a href={href("secrets", id)}>{name}</a> },
            { title: "Id", cell: ({ id }) => <code className="muted">{id}</code> },
          ]}
          empty={
            <Empty icon="folder" title="No scopes yet">
              Make one for each customer or environment whose secrets the others must not see.
            </Empty>
          }
        />
      </Section>
    </Page>
  );
}
