import { api, FormButton, Input, navigate, useList } from "../ui/index.ts";

export interface Scope {
  id: string;
  name: string;
  organizationSecrets: boolean;
}

export function useScopes() {
  const scopes = useList<Scope>("/scopes", "scopes", { size: 1000 });
  const nameOf = (scopeId: string | null) =>
    scopeId === null ? (
      <span className="muted">None</span>
    ) : (
      (scopes.data?.find(({ id }) => id === scopeId)?.name ?? scopeId)
    );
  return { ...scopes, nameOf };
}

export const NewScope = () => (
  <FormButton
    label="New scope"
    icon="plus"
    title="New scope"
    submit="Create scope"
    onSubmit={(field) => api.post<Scope>("/scopes", { name: field("name") }).then(({ id }) => navigate("secrets", id))}
  >
    <Input label="Name" name="name" required maxLength={100} hint="A customer, a team or an environment." />
  </FormButton>
);

export const DeleteScope = ({ scope }: { scope: Scope }) => (
  <FormButton
    label="Delete scope"
    look="danger"
    title={`Delete ${scope.name}?`}
    submit="Delete scope"
    danger
    onSubmit={() => api.delete(`/scopes/${scope.id}`).then(() => navigate("secrets"))}
  >
    <p>
      Its agents and secrets move to the organization, so <b>every agent without a scope gets these secrets</b> at its
      next start. Delete them first if that is not what you want.
    </p>
  </FormButton>
);
