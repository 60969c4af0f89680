import type { ProtocolAppDetailView, ProtocolAppView } from "../../../dialects/agent-protocol/routes/apps/apps.ts";
import { Named, useMayEdit } from "../catalog/parts.tsx";
import type { PageProps } from "../registry.ts";
import {
  Await,
  api,
  Empty,
  Facts,
  FormButton,
  href,
  Input,
  navigate,
  Page,
  Table,
  Tabs,
  TextArea,
  useLoad,
} from "../ui/index.ts";
import { Environments } from "./environments.tsx";
import { Keys } from "./keys.tsx";
import { Sessions } from "./sessions.tsx";

const TABS = {
  environments: { label: "Environments", View: Environments },
  keys: { label: "Keys and scopes", View: Keys },
  sessions: { label: "Sessions", View: Sessions },
};

export default function Protocol({ path: [id, tab = ""] }: PageProps) {
  if (!id) return <AppList />;
  return <AppPage key={id} id={id} tab={Object.hasOwn(TABS, tab) ? (tab as keyof typeof TABS) : "environments"} />;
}

function AppList() {
  const { data, error } = useLoad<{ apps: ProtocolAppView[] }>("/api/public/apps");
  return (
    <Page
      title="Agent Protocol"
      description="Let your own back end drive an app for many end users."
      actions={useMayEdit() && <NewApp />}
    >
      <Table
        label="Apps"
        rows={{ data: data?.apps, error }}
        keyOf={({ id }) => id}
        columns={[
          { title: "App", cell: (app) => <Named {...app} to={href("protocol", app.id)} /> },
          {
            title: "Environments",
            cell: ({ environments }) => environments.map(({ name, version }) => `${name} (v${version})`).join(", "),
          },
        ]}
        empty={
          <Empty title="No apps yet">
            Create one here, or <a href={href("import")}>import</a> one with its tools and documents.
          </Empty>
        }
      />
    </Page>
  );
}

function NewApp() {
  async function create(field: (name: string) => string) {
    const fields = { name: field("name"), description: field("description") };
    const { data } = await api.post<{ data: { appId: string } }>("/api/public/apps/createApp", fields);
    navigate("protocol", data.appId);
  }
  return (
    <FormButton label="New app" look="primary" icon="plus" title="New app" submit="Create app" onSubmit={create}>
      <Input label="Name" name="name" required maxLength={200} />
      <TextArea label="Description" name="description" required hint="It is the app's prompt until you import one." />
    </FormButton>
  );
}

function AppPage({ id, tab }: { id: string; tab: keyof typeof TABS }) {
  const loaded = useLoad<ProtocolAppDetailView>(`/api/public/apps/${encodeURIComponent(id)}`);
  const { View } = TABS[tab];
  const tabs = Object.entries(TABS).map(([key, { label }]) => ({
    label,
    href: href("protocol", id, key),
    current: key === tab,
  }));
  return (
    <Page title={loaded.data?.name ?? "App"} back={{ label: "Agent Protocol", href: href("protocol") }}>
      <Await loaded={loaded}>
        {(app) => (
          <>
            <Facts
              facts={{
                "App id": <code>{app.appId}</code>,
                "Latest version": <a href={href("apps", app.id)}>Version {app.versions[0]?.version}</a>,
              }}
            />
            <Tabs label="Parts of the app" tabs={tabs} />
            <View app={app} />
          </>
        )}
      </Await>
    </Page>
  );
}
