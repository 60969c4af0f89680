import type { ProtocolAppDetailView } from "../../../dialects/agent-protocol/routes/apps/apps.ts";
import { useMayEdit } from "../catalog/parts.tsx";
import { api, Badge, FormButton, Input, Section, Select, Table, Time } from "../ui/index.ts";

export type Props = { app: ProtocolAppDetailView };
type Environment = Props["app"]["environments"][number];

const pathOf = ({ id }: Props["app"], name: string) =>
  `/api/public/apps/${id}/environments/${encodeURIComponent(name)}`;

export function Environments({ app }: Props) {
  const mayEdit = useMayEdit();
  const add = mayEdit && (
    <FormButton
      label="New environment"
      icon="plus"
      title="New environment"
      submit="Create environment"
      onSubmit={async (field) => {
        const name = field("name").trim();
        if (app.environments.some((one) => one.name === name)) throw new Error(`${name} already exists.`);
        await api.put(pathOf(app, name), { version: field("version") });
      }}
    >
      <Input label="Name" name="name" required maxLength={64} hint="It appears in paths, such as production." />
      <Versions app={app} />
    </FormButton>
  );

  return (
    <Section
      title="Environments"
      description="Each import is a version. An environment pins one, and a session keeps the version that it began on."
      actions={add}
    >
      <Table
        label="Environments"
        rows={app.environments}
        keyOf={({ name }) => name}
        columns={[
          { title: "Name", cell: ({ name }) => <code>{name}</code> },
          {
            title: "Version",
            cell: ({ name, version }) => (
              <>
                {version} {name === "draft" && <Badge>Follows each import</Badge>}
              </>
            ),
          },
          { title: "Changed", cell: ({ updatedAt }) => <Time at={updatedAt} /> },
          {
            title: "Actions",
            kind: "actions",
            cell: (one) => mayEdit && one.name !== "draft" && <Actions app={app} environment={one} />,
          },
        ]}
      />
    </Section>
  );
}

const Versions = ({ app, chosen }: Props & { chosen?: number }) => (
  <Select label="Version" name="version" defaultValue={chosen}>
    {app.versions.map(({ version, createdAt }) => (
      <option key={version} value={version}>
        Version {version}, of {new Date(createdAt).toLocaleString()}
      </option>
    ))}
  </Select>
);

function Actions({ app, environment: { name, version, previousVersion } }: Props & { environment: Environment }) {
  const path = pathOf(app, name);
  return (
    <>
      {previousVersion !== null && previousVersion < version && (
        <FormButton
          label="Roll back"
          look="small quiet"
          title={`Roll ${name} back to version ${previousVersion}?`}
          submit="Roll back"
          onSubmit={() => api.put(path, { version: previousVersion })}
        >
          <p>New sessions get that version. Those that have begun keep theirs.</p>
        </FormButton>
      )}
      <FormButton
        label="Change version"
        look="small quiet"
        title={`Version of ${name}`}
        submit="Pin version"
        onSubmit={(field) => api.put(path, { version: field("version") })}
      >
        <Versions app={app} chosen={version} />
      </FormButton>
      <FormButton
        label="Delete"
        look="small quiet danger"
        title={`Delete ${name}?`}
        submit="Delete environment"
        danger
        onSubmit={() => api.delete(path)}
      >
        <p>Every call to it fails from now on, also for sessions that have begun.</p>
      </FormButton>
    </>
  );
}
