import type { AppDetailView } from "../../../../dialects/rest/catalog/apps.ts";
import { Await, api, Facts, href, Icon, Page, Section, Table, Tabs, Time, useLoad } from "../../ui/index.ts";
import { Delete, Output } from "../parts.tsx";
import { Trial } from "./trial.tsx";

type Persona = AppDetailView["personas"][number];

const WORKSPACES = { none: "No shell or files", "per-user": "One for each user", shared: "Shared by all users" };

export function AppPage({ id, personaIndex }: { id: string; personaIndex: number }) {
  const path = `/api/agent/apps/${encodeURIComponent(id)}`;
  const loaded = useLoad<AppDetailView>(path);
  const { data } = loaded;
  const actions = data && (
    <>
      <Delete name={data.name} path={path} list="apps">
        Its agents and their conversations are deleted. Its tools, knowledge bases and lakes stay.
      </Delete>
      <a
        className="button"
        href={api.url(`/api/dsl/export?app=${data.id}`)}
        download={`${data.slug ?? data.name}.json`}
      >
        <Icon name="download" />
        Export
      </a>
      <a className="button" href={href("publish", data.personas[personaIndex]?.id ?? id)}>
        Publish
      </a>
    </>
  );
  return (
    <Page
      title={data?.name ?? "App"}
      description={data?.description}
      back={{ label: "Apps", href: href("apps") }}
      actions={actions}
    >
      <Await loaded={loaded}>{(app) => <Personas app={app} index={personaIndex} />}</Await>
    </Page>
  );
}

function Personas({ app, index }: { app: AppDetailView; index: number }) {
  const persona = app.personas[index] ?? (app.personas[0] as Persona);
  const tabs = app.personas.map((one, place) => ({
    label: one.name,
    href: href("apps", app.id, place),
    current: one === persona,
  }));
  const uses = usesOf(persona);
  return (
    <>
      {tabs.length > 1 && <Tabs label="Personas" tabs={tabs} />}
      <Facts
        facts={{
          "Id, for the API": <code>{persona.id}</code>,
          Model: <code>{persona.model}</code>,
          Workspace: WORKSPACES[persona.workspace],
          Version: app.version,
          Updated: <Time at={app.updated_at} />,
        }}
      />
      <Trial key={persona.id} personaId={persona.id} faqs={persona.faqs} />
      {uses.length > 0 && (
        <Section title="What it can use">
          <Table
            label="What it can use"
            rows={uses}
            keyOf={(_, place) => place}
            columns={[
              { title: "Name", cell: ({ name, to }) => <a href={to}>{name}</a> },
              { title: "Kind", cell: ({ kind }) => kind },
            ]}
          />
        </Section>
      )}
      <Section title="Prompt">
        <Output label="The prompt's text" value={persona.systemPrompt} />
      </Section>
      {Object.keys(persona.settings).length > 0 && (
        <Section title="Settings">
          <Facts
            facts={Object.fromEntries(Object.entries(persona.settings).map(([name, value]) => [name, `${value}`]))}
          />
        </Section>
      )}
    </>
  );
}

const usesOf = ({ functions, knowledgeBases, tables }: Persona) => [
  ...functions.map(({ name, toolId, toolName }) => ({
    name,
    kind: `Function of ${toolName}`,
    to: href("tools", toolId),
  })),
  ...knowledgeBases.map(({ id, name }) => ({ name, kind: "Knowledge base", to: href("knowledge", id) })),
  ...tables.map(({ lakeName, schemaName, tableName }) => ({
    name: `${schemaName}.${tableName}`,
    kind: `Table of ${lakeName}`,
    to: href("lakes", lakeName),
  })),
];
