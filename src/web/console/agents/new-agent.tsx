import { TimeZoneField } from "../organization/time-zone.tsx";
import { useScopes } from "../secrets/scopes.tsx";
import { api, FormButton, Input, Notice, navigate, Select, TextArea } from "../ui/index.ts";
import { BudgetFields, budgetIn } from "./budget.tsx";
import {
  FallbackField,
  InstructionsField,
  LabelsField,
  labelsIn,
  ModelField,
  NetworkFields,
  networkIn,
  VariablesField,
  variablesIn,
} from "./fields.tsx";
import type { Agent } from "./status.tsx";

const POLICIES = [
  { name: "The server's default", rules: undefined },
  { name: "Ask before commands and edits", rules: { bash: "ask", edit: "ask" } },
  { name: "Ask before commands", rules: { bash: "ask" } },
  { name: "Allow everything", rules: { "*": "allow" } },
  { name: "No commands or edits", rules: { bash: "deny", edit: "deny" } },
];

async function create(field: (name: string) => string) {
  const given = (name: string) => field(name).trim() || undefined;
  const budget = budgetIn(field);
  const { agentId } = await api.post<Agent>("/agents", {
    name: field("name"),
    model: given("model"),
    fallbackModel: given("fallbackModel"),
    scope: given("scope"),
    initialPrompt: given("initialPrompt"),
    hiddenPrompt: given("hiddenPrompt"),
    permissions: POLICIES[Number(field("policy"))]?.rules,
    network: networkIn(field),
    budgetUsd: budget.budgetUsd ?? undefined,
    budgetPeriod: budget.budgetPeriod,
    labels: labelsIn(field),
    env: variablesIn(field),
    timeZone: given("timeZone"),
  });
  navigate("agents", agentId);
}

export const NewAgent = () => (
  <FormButton
    label="New agent"
    look="primary"
    icon="plus"
    title="New agent"
    submit="Create agent"
    wide
    onSubmit={create}
  >
    <Input label="Name" name="name" required maxLength={100} />
    <div className="grid">
      <ModelField />
      <ScopeField />
    </div>
    <Select label="Permissions" name="policy" hint="What it asks about appears in the inbox.">
      {POLICIES.map(({ name }, index) => (
        <option key={name} value={index}>
          {name}
        </option>
      ))}
    </Select>
    <TextArea label="First message" name="initialPrompt" hint="Optional. It starts on this as soon as it is ready." />
    <details>
      <summary>Instructions, network and budget</summary>
      <div className="stack">
        <InstructionsField />
        <NetworkFields />
        <BudgetFields />
        <FallbackField />
      </div>
    </details>
    <details>
      <summary>Variables and time zone</summary>
      <div className="stack">
        <VariablesField />
        <TimeZoneField placeholder="The organization's" hint="For its commands, and the date that its model is told." />
      </div>
    </details>
    <details>
      <summary>Labels</summary>
      <div className="stack">
        <LabelsField />
      </div>
    </details>
  </FormButton>
);

function ScopeField() {
  const scopes = useScopes();
  const field = { label: "Scope", name: "scope", hint: "Decides which secrets it gets." };
  if (scopes.error) return <Notice tone="danger">{scopes.error.message}</Notice>;
  if (scopes.more) return <Input {...field} placeholder="A scope's name" />;
  return (
    <Select {...field}>
      <option value="">None</option>
      {scopes.data?.map(({ id, name }) => (
        <option key={id} value={name}>
          {name}
        </option>
      ))}
    </Select>
  );
}
