import { useEffect, useRef, useState } from "react";
import { TimeZoneField } from "../organization/time-zone.tsx";
import { api, Card, Choice, Form, Input, TextArea, toast } from "../ui/index.ts";
import { BudgetFields, budgetIn } from "./budget.tsx";
import {
  FallbackField,
  type Field,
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

function permissionsIn(field: Field): unknown {
  try {
    return JSON.parse(field("permissions").trim() || "{}");
  } catch {
    throw new Error('Write the permissions as JSON, such as {"bash": "ask"}.');
  }
}

/** For each setting: the form's fields that make it up, and its value. */
const SETTINGS: Record<string, [fields: string[], read: (field: Field) => unknown]> = {
  name: [["name"], (field) => field("name")],
  labels: [["labels"], labelsIn],
  model: [["model"], (field) => field("model").trim() || null],
  fallbackModel: [["fallbackModel"], (field) => field("fallbackModel").trim() || null],
  hiddenPrompt: [["hiddenPrompt"], (field) => field("hiddenPrompt") || null],
  budgetUsd: [["budget"], (field) => budgetIn(field).budgetUsd],
  budgetPeriod: [["budgetPeriod"], (field) => budgetIn(field).budgetPeriod],
  permissions: [["permissions"], permissionsIn],
  network: [["network", "allow"], networkIn],
  env: [["env"], variablesIn],
  timeZone: [["timeZone"], (field) => field("timeZone").trim() || null],
  resources: [["memoryMb", "cpus"], (field) => ({ memoryMb: Number(field("memoryMb")), cpus: Number(field("cpus")) })],
  sleep: [["awake"], (field) => !field("awake")],
};

/** Only what was edited: a default that is shown stays a default, and another's change is not undone. */
function changesIn(field: Field, before: FormData | undefined) {
  const isEdited = (name: string) => field(name) !== String(before?.get(name) ?? "");
  const edited = Object.entries(SETTINGS).filter(([, [fields]]) => fields.some(isEdited));
  return Object.fromEntries(edited.map(([setting, [, read]]) => [setting, read(field)]));
}

export function AgentSettings({ agent: current }: { agent: Agent }) {
  // The page reads the agent again and again, which must not disturb the form.
  const [agent] = useState(current);
  const frame = useRef<HTMLDivElement>(null);
  const saved = useRef<FormData>(undefined);
  useEffect(() => {
    saved.current = new FormData(frame.current?.querySelector("form") ?? undefined);
  }, []);

  async function save(field: Field, data: FormData) {
    await api.patch(`/agents/${agent.agentId}`, changesIn(field, saved.current));
    saved.current = data;
    toast("Saved.");
  }

  const { memoryMb, cpus } = agent.resources;
  return (
    <div ref={frame}>
      <Card>
        <Form submit="Save" onSubmit={save}>
          <p className="muted">
            Permissions, network and budget hold at once. A new model, instructions, variables, time zone or size
            restarts its sandbox once that is free. Its files and sessions stay.
          </p>
          <Input label="Name" name="name" required maxLength={100} defaultValue={agent.name} />
          <LabelsField labels={agent.labels} />
          <div className="grid">
            <ModelField model={agent.model} />
            <FallbackField model={agent.fallbackModel} />
          </div>
          <InstructionsField text={agent.hiddenPrompt} />
          <BudgetFields of={{ ...agent, spentUsd: current.spentUsd }} />
          <TextArea
            label="Permissions"
            name="permissions"
            hint='As JSON, such as {"bash": "ask"}. A change ends every earlier "always".'
            defaultValue={JSON.stringify(agent.permissions)}
          />
          <NetworkFields network={agent.network} />
          <VariablesField env={agent.env} />
          <div className="grid">
            <TimeZoneField
              placeholder="The organization's"
              hint="Empty for the organization's."
              defaultValue={agent.timeZone}
            />
            <Input label="Memory in MB" name="memoryMb" type="number" required defaultValue={memoryMb} />
            <Input label="CPUs" name="cpus" type="number" required step="any" defaultValue={cpus} />
          </div>
          <Choice label="Keep it awake while idle" name="awake" defaultChecked={!agent.sleep} />
        </Form>
      </Card>
    </div>
  );
}
