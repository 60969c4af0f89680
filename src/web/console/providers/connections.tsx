import { useState } from "react";
import type { ConnectionView } from "../../../dialects/agent-protocol/management/routes/connections.ts";
import { api, Badge, Empty, FormButton, Input, Section, Select, Table, useAccount, useLoad } from "../ui/index.ts";

type Vendor = ConnectionView["provider"];

const PATH = "/api/public/connections";

const VENDORS: Record<Vendor, { name: string; example: string }> = {
  Anthropic: { name: "Anthropic", example: "claude-sonnet-4-6" },
  "Open AI": { name: "OpenAI", example: "gpt-5.4" },
  "Azure Open AI": { name: "Azure OpenAI", example: "gpt-4o" },
  API: { name: "OpenAI-compatible API", example: "qwen3-coder:30b" },
};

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
        empty={<Empty title="No connections">Connect OpenAI, Azure OpenAI, Anthropic or a compatible API.</Empty>}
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

const KeyInput = ({ required = true }) => (
  <Input label="API key" name="API_KEY" type="password" autoComplete="new-password" required={required} />
);

function AddConnection() {
  function add(_: unknown, data: FormData) {
    const { provider, connectionName, model, ...fields } = Object.fromEntries([...data].filter(([, value]) => value));
    return api.post(PATH, { provider, connectionName, model, fields });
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
      {vendor === "API" && (
        <Input label="Base URL" name="BASE_URL" type="url" placeholder="https://example.com/v1" required />
      )}
      {vendor === "Azure Open AI" && (
        <>
          <Input label="Resource" name="your_resource_name" hint="The part before .openai.azure.com" required />
          <Input label="Deployment" name="deployment_id" required />
          <Input label="API version" name="api_version" defaultValue="2024-10-21" required />
        </>
      )}
      <KeyInput required={vendor !== "API"} />
    </>
  );
}

const Actions = ({ connectionId, connectionName }: ConnectionView) => (
  <>
    <FormButton
      label="Replace key"
      look="small quiet"
      title={`Replace the key of ${connectionName}`}
      submit="Replace"
      onSubmit={(field) => api.patch(`${PATH}/${connectionId}`, { fields: { API_KEY: field("API_KEY") } })}
    >
      <KeyInput />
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
