import { Fragment, useState } from "react";
import type { ConnectionView } from "../../../dialects/agent-protocol/management/routes/connections.ts";
import { api, Badge, Empty, FormButton, Input, Section, Select, Table, useAccount, useLoad } from "../ui/index.ts";
import { Credentials, LimitFields, limitsIn, VENDORS, type Vendor } from "./connection-fields.tsx";

const PATH = "/api/public/connections";

const filledIn = (data: FormData) => Object.fromEntries([...data].filter(([, value]) => value));

export function Connections() {
  const { data, error } = useLoad<{ connections: ConnectionView[] }>(PATH);
  const mayChange = useAccount().may("organization:write");
  return (
    <Section
      title="Connections"
      description="This organization's own keys. Its agents can use them at once."
      actions={mayChange && <AddConnection />}
    >
      <Table
        label="Connections"
        rows={{ data: data?.connections, error }}
        keyOf={({ connectionId }) => connectionId}
        empty={<Empty title="No connections">Connect a provider with a key of this organization's own.</Empty>}
        columns={[
          {
            title: "Name",
            cell: ({ connectionName, gatewayModel }) => (
              <>
                {connectionName} <small className="mono">{gatewayModel}</small>
              </>
            ),
          },
          { title: "Provider", cell: ({ provider }) => VENDORS[provider].name },
          { title: "Model", cell: ({ model }) => model },
          {
            title: "Status",
            cell: ({ status }) => (
              <Badge tone={status === "ACTIVE" ? "success" : "neutral"} dot>
                {status === "ACTIVE" ? "Active" : "Inactive"}
              </Badge>
            ),
          },
          { title: "Actions", kind: "actions", cell: (connection) => mayChange && <Actions {...connection} /> },
        ]}
      />
    </Section>
  );
}

function AddConnection() {
  function add(field: (name: string) => string, data: FormData) {
    const { provider, connectionName, model, ...fields } = filledIn(data);
    return api.post(PATH, { provider, connectionName, model, fields: { ...fields, ...limitsIn(field) } });
  }
  return (
    <FormButton label="Add connection" look="primary" icon="plus" title="Add a connection" submit="Add" onSubmit={add}>
      <ConnectionFields />
    </FormButton>
  );
}

function ConnectionFields() {
  const [vendor, setVendor] = useState<Vendor>("Anthropic");
  return (
    <>
      <Select label="Provider" name="provider" onChange={({ target }) => setVendor(target.value as Vendor)}>
        {Object.entries(VENDORS).map(([value, { name }]) => (
          <option key={value} value={value}>
            {name}
          </option>
        ))}
      </Select>
      <Input label="Name" name="connectionName" maxLength={100} required />
      <Input label="Model" name="model" placeholder={VENDORS[vendor].example} required />
      <Fragment key={vendor}>
        {VENDORS[vendor].place}
        <Credentials vendor={vendor} />
      </Fragment>
      <details>
        <summary>Limits</summary>
        <div className="stack">
          <LimitFields />
        </div>
      </details>
    </>
  );
}

const Actions = ({ connectionId, connectionName, provider, context, output, images }: ConnectionView) => (
  <>
    <FormButton
      label="Limits"
      look="small quiet"
      title={`The limits of ${connectionName}`}
      submit="Save"
      onSubmit={(field) => api.patch(`${PATH}/${connectionId}`, limitsIn(field))}
    >
      <LimitFields context={context} output={output} images={images} />
    </FormButton>
    <FormButton
      label="Replace key"
      look="small quiet"
      title={`Replace the key of ${connectionName}`}
      submit="Replace"
      onSubmit={(_, data) => api.patch(`${PATH}/${connectionId}`, { fields: filledIn(data) })}
    >
      <Credentials vendor={provider} />
    </FormButton>
    <FormButton
      label="Remove"
      look="small quiet danger"
      title={`Remove ${connectionName}?`}
      submit="Remove"
      danger
      onSubmit={() => api.delete(`${PATH}/${connectionId}`)}
    >
      <p>Its key is deleted, and the runs of agents that use it will fail.</p>
    </FormButton>
  </>
);
