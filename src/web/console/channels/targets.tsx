import type { AppView } from "../../../dialects/rest/catalog/apps.ts";
import { api, Select, useRead } from "../ui/index.ts";

type Named = { id: number; name: string };

async function readTargets() {
  const [apps, { agents }, workflows, functions] = await Promise.all([
    api.get<AppView[]>("/api/agent/apps"),
    api.get<{ agents: { agentId: string; name: string }[] }>("/agents?limit=1000"),
    api.get<Named[]>("/api/agent/workflows"),
    api.get<Named[]>("/api/agent/functions"),
  ]);
  return {
    Apps: apps.flatMap(({ name, personas }) =>
      personas.map((persona) => ({
        value: `app::${persona.id}`,
        name: personas.length > 1 ? `${name}: ${persona.name}` : name,
      })),
    ),
    Agents: agents.map(({ agentId, name }) => ({ value: `agent::${agentId}`, name })),
    Workflows: workflows.map(({ id, name }) => ({ value: `workflow::${id}`, name })),
    Functions: functions.map(({ id, name }) => ({ value: `function::${id}`, name })),
  };
}

/** All that a channel can lead to, by kind. */
export function useTargets() {
  const { data, error } = useRead("channel targets", readTargets);
  const all = Object.values(data ?? {}).flat();
  const spellings = (target: string) =>
    [target, `agent::${target}`, `app::${target.replace(/^(agent|app)::/, "")}`].flatMap((one) => [one, `${one}_0`]);
  const find = (target: string) => all.find(({ value }) => spellings(target).includes(value));
  return {
    groups: data,
    error,
    find,
    nameOf: (target: string | null) => (target === null ? "Nothing" : (find(target)?.name ?? target)),
  };
}

export function TargetSelect({ current }: { current: string | null | undefined }) {
  const { groups, error, find } = useTargets();
  const known = current ? find(current) : undefined;
  const empty = groups && Object.values(groups).flat().length === 0;
  return (
    <Select
      key={String(Boolean(groups))}
      label="Answered by"
      name="target"
      required
      defaultValue={known?.value ?? current ?? ""}
      hint={error?.message ?? (empty ? "Import an app or create an agent first." : undefined)}
    >
      <option value="">Choose…</option>
      {current && !known && <option>{current}</option>}
      {Object.entries(groups ?? {}).map(
        ([label, targets]) =>
          targets.length > 0 && (
            <optgroup key={label} label={label}>
              {targets.map(({ value, name }) => (
                <option key={value} value={value}>
                  {name}
                </option>
              ))}
            </optgroup>
          ),
      )}
    </Select>
  );
}
