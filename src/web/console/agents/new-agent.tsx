import { useState } from "react";
import { TimeZoneField } from "../organization/time-zone.tsx";
import { useScopes } from "../secrets/scopes.tsx";
import { api, FormButton, Input, Notice, navigate, Select, TextArea, useLoad } from "../ui/index.ts";
import type { Agent } from "./status.tsx";

const POLICIES = [
  { name: "The server's default", rules: undefined },
  { name: "Ask before commands and edits", rules: { bash: "ask", edit: "ask" } },
  { name: "Ask before commands", rules: { bash: "ask" } },
  { name: "Allow everything", rules: { "*": "allow" } },
  { name: "No commands or edits", rules: { bash: "deny", edit: "deny" } },
];

function variablesIn(text: string): Record<string, string> {
  const lines = text.split(/\r?\n/).filter((line) => line.trim());
  return Object.fromEntries(
    lines.map((line) => {
      const at = line.indexOf("=");
      if (at < 1) throw new Error(`Write each variable as NAME=value, which "${line}" is not.`);
      return [line.slice(0, at).trim(), line.slice(at + 1)];
    }),
  );
}

async function create(field: (name: string) => string) {
  const given = (name: string) => field(name).trim() || undefined;
  const mode = given("network");
  const { agentId } = await api.post<Agent>("/agents", {
    name: field("name"),
    model: given("model"),
    fallbackModel: given("fallbackModel"),
    scope: given("scope"),
    initialPrompt: given("initialPrompt"),
    hiddenPrompt: given("hiddenPrompt"),
    permissions: POLICIES[Number(field("policy"))]?.rules,
    network: mode && { mode, allow: field("allow").match(/[^\s,]+/g) ?? undefined },
    budgetUsd: given("budget") && Number(field("budget")),
    env: variablesIn(field("env")),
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
        <TextArea
          label="Hidden instructions"
          name="hiddenPrompt"
          hint="The model follows them; no message shows them."
        />
        <NetworkFields />
        <Input label="Budget in US dollars" name="budget" type="number" min={0} step="any" placeholder="No limit" />
        <Input
          label="Fallback model"
          name="fallbackModel"
          list="models"
          hint="Takes over a run when the model is down."
        />
      </div>
    </details>
    <details>
      <summary>Variables and time zone</summary>
      <div className="stack">
        <TextArea
          label="Variables"
          name="env"
          placeholder="NODE_ENV=production"
          hint="One to a line, without quotes. They are not hidden: keep passwords in secrets."
        />
        <TimeZoneField placeholder="The organization's" hint="For its commands, and the date that its model is told." />
      </div>
    </details>
  </FormButton>
);

/** A text field, since a server of one's own takes any model's name. */
function ModelField() {
  const { data } = useLoad<{ models: { id: string; name: string }[]; default: string }>("/models");
  const hint = data?.default === "demo/echo" ? "The default is no AI: it repeats you, and runs !commands." : undefined;
  return (
    <>
      <Input label="Model" name="model" list="models" placeholder={data?.default} hint={hint} />
      <datalist id="models">
        {data?.models.map(({ id, name }) => (
          <option key={id} value={id} label={name} />
        ))}
      </datalist>
    </>
  );
}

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

function NetworkFields() {
  const [mode, setMode] = useState("");
  return (
    <>
      <Select label="Network" name="network" value={mode} onChange={({ target }) => setMode(target.value)}>
        <option value="">The server's default</option>
        <option value="public">The public internet</option>
        <option value="allowlist">Only listed hosts</option>
        <option value="none">None</option>
      </Select>
      {mode === "allowlist" && (
        <TextArea label="Allowed hosts" name="allow" placeholder={"github.com\n*.example.com"} />
      )}
    </>
  );
}
