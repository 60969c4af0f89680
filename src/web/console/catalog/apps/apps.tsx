import type { AppView } from "../../../../dialects/rest/catalog/apps.ts";
import type { PageProps } from "../../registry.ts";
import { href, Page, Table, Time, useLoad } from "../../ui/index.ts";
import { ImportLink, Named, NoneYet } from "../parts.tsx";
import { AppPage } from "./app.tsx";

export default function Apps({ path: [id, persona = "0"] }: PageProps) {
  return id ? <AppPage key={id} id={id} personaIndex={Number(persona)} /> : <AppList />;
}

const AppList = () => (
  <Page
    title="Apps"
    description="Assistants with their own prompt, tools, documents and tables."
    actions={<ImportLink />}
  >
    <Table
      label="Apps"
      rows={useLoad<AppView[]>("/api/agent/apps")}
      keyOf={({ id }) => id}
      columns={[
        { title: "Name", cell: (app) => <Named {...app} to={href("apps", app.id)} /> },
        {
          title: "Model",
          cell: ({ personas }) => <code>{[...new Set(personas.map(({ model }) => model))].join(", ")}</code>,
        },
        { title: "Personas", kind: "number", cell: ({ personas }) => personas.length },
        { title: "Version", kind: "number", cell: ({ version }) => version },
        { title: "Updated", cell: (app) => <Time at={app.updated_at} /> },
      ]}
      empty={<NoneYet what="apps">One JSON file defines an app. The import page has an example to start from.</NoneYet>}
    />
  </Page>
);
