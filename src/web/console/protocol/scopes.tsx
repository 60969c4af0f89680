import type { ScopeView } from "../../../dialects/agent-protocol/routes/apps/scopes.ts";
import type { Permission } from "../../../dialects/agent-protocol/scopes.ts";
import { api, Choice, FormButton, Input, type Loaded, Section, Table } from "../ui/index.ts";

const MEANINGS: Record<Permission, string> = {
  RUN_API: "Run the app",
  SESSION_CREATION: "Begin sessions",
  SESSION_TERMINATION: "End sessions",
  SESSIONS_LIST: "List every user's sessions",
  DOCUMENT_UPLOAD: "Upload and delete files",
};
const PERMISSIONS = Object.keys(MEANINGS) as Permission[];

const heldBy = (scope?: ScopeView) => PERMISSIONS.filter((one) => scope?.permissions[one] === "YES");

export function Scopes({ base, scopes, mayEdit }: { base: string; scopes: Loaded<ScopeView[]>; mayEdit: boolean }) {
  const pathOf = (name: string) => `${base}/scopes/${encodeURIComponent(name)}`;
  const save = (name: string, data: FormData) =>
    api.put(pathOf(name), { permissions: Object.fromEntries(PERMISSIONS.map((one) => [one, data.has(one)])) });

  async function create(field: (name: string) => string, data: FormData) {
    const name = field("name").trim();
    if (scopes.data?.some(({ scope_name }) => scope_name === name)) throw new Error(`${name} already exists.`);
    await save(name, data);
  }

  const add = mayEdit && (
    <FormButton label="New scope" icon="plus" title="New scope" submit="Create scope" onSubmit={create}>
      <Input label="Name" name="name" required maxLength={64} />
      <Permissions />
    </FormButton>
  );
  const actions = (scope: ScopeView) => (
    <>
      <FormButton
        label="Edit"
        look="small quiet"
        title={`Scope ${scope.scope_name}`}
        submit="Save"
        onSubmit={(_, data) => save(scope.scope_name, data)}
      >
        <Permissions scope={scope} />
      </FormButton>
      {scope.scope_name !== "default" && (
        <FormButton
          label="Delete"
          look="small quiet danger"
          title={`Delete ${scope.scope_name}?`}
          submit="Delete scope"
          danger
          onSubmit={() => api.delete(pathOf(scope.scope_name))}
        >
          <p>Its keys must be revoked first.</p>
        </FormButton>
      )}
    </>
  );

  return (
    <Section title="Scopes" description="What a key may do. A change applies to its keys at once." actions={add}>
      <Table
        label="Scopes"
        rows={scopes}
        keyOf={({ scope_name }) => scope_name}
        columns={[
          { title: "Name", cell: ({ scope_name }) => <code>{scope_name}</code> },
          {
            title: "May",
            cell: (scope) =>
              heldBy(scope)
                .map((one) => MEANINGS[one])
                .join(" · ") || "Nothing",
          },
          { title: "Actions", kind: "actions", cell: (scope) => mayEdit && actions(scope) },
        ]}
      />
    </Section>
  );
}

const Permissions = ({ scope }: { scope?: ScopeView }) => (
  <fieldset>
    <legend>Permissions</legend>
    {PERMISSIONS.map((one) => (
      <Choice key={one} label={MEANINGS[one]} hint={one} name={one} defaultChecked={heldBy(scope).includes(one)} />
    ))}
  </fieldset>
);
