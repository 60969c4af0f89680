import { useState } from "react";
import type { KeyView } from "../../../dialects/agent-protocol/routes/apps/keys.ts";
import type { ScopeView } from "../../../dialects/agent-protocol/routes/apps/scopes.ts";
import { serverUrl } from "../../shared/base.ts";
import {
  api,
  Copyable,
  Empty,
  FormButton,
  Input,
  Section,
  Select,
  ShownOnce,
  Table,
  Time,
  useAccount,
  useLoad,
} from "../ui/index.ts";
import type { Props } from "./environments.tsx";
import { Scopes } from "./scopes.tsx";

const FIRST_RUN = JSON.stringify({
  sessionIdentity: [{ type: "userReference", value: "alice" }],
  input: [{ type: "text", content: "Hello" }],
});

export function Keys({ app }: Props) {
  const base = `/aaa/api/public/apps/${app.id}`;
  const keys = useLoad<{ api_keys: KeyView[] }>(`${base}/apikeys`);
  const loaded = useLoad<{ scopes: ScopeView[] }>(`${base}/scopes`);
  const scopes = { ...loaded, data: loaded.data?.scopes };
  const mayEdit = useAccount().may("keys:write");
  const [made, setMade] = useState<string>();

  async function create(field: (name: string) => string) {
    const fields = { api_key_name: field("name"), scope_name: field("scope") };
    setMade((await api.post<{ api_key: { apikey: string } }>(`${base}/apikeys/create`, fields)).api_key.apikey);
  }

  const add = mayEdit && (
    <FormButton label="New key" look="primary" icon="plus" title="New app key" submit="Create key" onSubmit={create}>
      <Input label="Name" name="name" required maxLength={100} hint="Where it is used, such as Web shop." />
      <Select label="Scope" name="scope">
        {scopes.data?.map(({ scope_name }) => (
          <option key={scope_name} value={scope_name}>
            {scope_name}
          </option>
        ))}
      </Select>
    </FormButton>
  );
  const revoke = ({ key_id, key_name }: KeyView) =>
    mayEdit && (
      <FormButton
        label="Revoke"
        look="small quiet danger"
        title={`Revoke ${key_name}?`}
        submit="Revoke key"
        danger
        onSubmit={() => api.delete(`${base}/apikeys/${key_id}`)}
      >
        <p>Whatever uses it stops working at once.</p>
      </FormButton>
    );
  const url = serverUrl(`api/v2/apps/${app.appId}/environments/draft/runs/execute`);

  return (
    <>
      <Section
        title="Keys"
        description="A key can speak for any user of this app. Keep it on your server."
        actions={add}
      >
        <Table
          label="Keys"
          rows={{ ...keys, data: keys.data?.api_keys }}
          keyOf={({ key_id }) => key_id}
          columns={[
            {
              title: "Name",
              cell: ({ key_name, prefix }) => (
                <>
                  {key_name} <small className="mono">{prefix}…</small>
                </>
              ),
            },
            { title: "Scope", cell: ({ scope_name }) => <code>{scope_name}</code> },
            { title: "Created", cell: ({ created_at }) => <Time at={created_at} /> },
            { title: "Last used", cell: ({ last_used_at }) => <Time at={last_used_at} /> },
            { title: "Actions", kind: "actions", cell: revoke },
          ]}
          empty={
            <Empty icon="shield" title="No keys yet">
              Make one to call this app from your back end.
            </Empty>
          }
        />
      </Section>
      <Scopes base={base} scopes={scopes} mayEdit={mayEdit} />
      {made && (
        <ShownOnce title="Your new key" label="key" text={made} onClose={() => setMade(undefined)}>
          <p>Try it:</p>
          <Copyable label="command" text={`curl -H "x-api-key: ${made}" ${url} -d '${FIRST_RUN}'`} />
        </ShownOnce>
      )}
    </>
  );
}
