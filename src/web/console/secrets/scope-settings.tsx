import { BudgetFields, budgetIn, type Spent } from "../agents/budget.tsx";
import { api, Choice, FormButton, Input } from "../ui/index.ts";
import type { Scope } from "./scopes.tsx";

export function ScopeSettings({ scope }: { scope: Scope & Spent }) {
  const save = (field: (name: string) => string) =>
    api.patch(`/scopes/${scope.id}`, {
      name: field("name"),
      organizationSecrets: Boolean(field("organizationSecrets")),
      ...budgetIn(field),
    });
  return (
    <FormButton label="Change" title={`Change ${scope.name}`} submit="Save" onSubmit={save}>
      <Input label="Name" name="name" required maxLength={100} defaultValue={scope.name} />
      <BudgetFields of={scope} />
      <Choice
        label="Give its agents the organization's secrets too"
        hint="From their next start. Its own go first."
        name="organizationSecrets"
        defaultChecked={scope.organizationSecrets}
      />
    </FormButton>
  );
}
