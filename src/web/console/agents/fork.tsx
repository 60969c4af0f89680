import { api, Choice, FormButton, Input, navigate } from "../ui/index.ts";
import { type Field, LabelsField, labelsIn } from "./fields.tsx";
import type { Agent } from "./status.tsx";

export function Fork({ agent }: { agent: Agent }) {
  async function fork(field: Field) {
    const body = { name: field("name"), labels: labelsIn(field), sessions: Boolean(field("sessions")) };
    navigate("agents", (await api.post<Agent>(`/agents/${agent.agentId}/fork`, body)).agentId);
  }
  return (
    <FormButton label="Fork" title={`Fork ${agent.name}`} submit="Fork agent" onSubmit={fork}>
      <p>The new agent starts with a copy of this one's files and settings.</p>
      <Input label="Name" name="name" required maxLength={100} defaultValue={agent.name} />
      <LabelsField labels={agent.labels} />
      <Choice label="Copy its sessions too" name="sessions" defaultChecked />
    </FormButton>
  );
}
