import { useState } from "react";
import { Input, Select, TextArea, useLoad } from "../ui/index.ts";
import type { Agent } from "./status.tsx";

export type Field = (name: string) => string;
type Pairs = Record<string, string>;

function pairsIn(text: string, sign: string, advice: string): Pairs {
  const lines = text.split(/\r?\n/).filter((line) => line.trim());
  return Object.fromEntries(
    lines.map((line) => {
      const at = line.indexOf(sign);
      if (at < 1) throw new Error(`${advice}, which "${line}" is not.`);
      return [line.slice(0, at).trim(), line.slice(at + 1)];
    }),
  );
}

export const linesOf = (pairs: Pairs, sign: string) => Object.entries(pairs).map((pair) => pair.join(sign));

export const variablesIn = (field: Field) => pairsIn(field("env"), "=", "Write each variable as NAME=value");

export function labelsIn(field: Field): Pairs {
  const labels = pairsIn(field("labels"), ":", "Write each label as key:value");
  return Object.fromEntries(Object.entries(labels).map(([key, value]) => [key, value.trim()]));
}

export function networkIn(field: Field) {
  const mode = field("network");
  return mode ? { mode, allow: field("allow").match(/[^\s,]+/g) ?? undefined } : undefined;
}

export const VariablesField = ({ env = {} }: { env?: Pairs }) => (
  <TextArea
    label="Variables"
    name="env"
    placeholder="NODE_ENV=production"
    hint="One to a line, without quotes. They are not hidden: keep passwords in secrets."
    defaultValue={linesOf(env, "=").join("\n")}
  />
);

export const LabelsField = ({ labels = {} }: { labels?: Pairs }) => (
  <TextArea
    label="Labels"
    name="labels"
    rows={2}
    placeholder="customer:acme"
    hint="One to a line. Your product can find the agent by them."
    defaultValue={linesOf(labels, ":").join("\n")}
  />
);

export const InstructionsField = ({ text }: { text?: string | null | undefined }) => (
  <TextArea
    label="Hidden instructions"
    name="hiddenPrompt"
    hint="The model follows them; no message shows them."
    defaultValue={text ?? ""}
  />
);

export const FallbackField = ({ model }: { model?: string | null }) => (
  <Input
    label="Fallback model"
    name="fallbackModel"
    list="models"
    hint="Takes over a run when the model is down."
    defaultValue={model ?? ""}
  />
);

/** A text field, since a server of one's own takes any model's name. */
export function ModelField({ model }: { model?: string }) {
  const { data } = useLoad<{ models: { id: string; name: string }[]; default: string }>("/models");
  const hint = data?.default === "demo/echo" ? "The default is no AI: it repeats you, and runs !commands." : undefined;
  return (
    <>
      <Input label="Model" name="model" list="models" placeholder={data?.default} hint={hint} defaultValue={model} />
      <datalist id="models">
        {data?.models.map(({ id, name }) => (
          <option key={id} value={id} label={name} />
        ))}
      </datalist>
    </>
  );
}

export function NetworkFields({ network }: { network?: Agent["network"] }) {
  const [mode, setMode] = useState<string>(network?.mode ?? "");
  return (
    <>
      <Select label="Network" name="network" value={mode} onChange={({ target }) => setMode(target.value)}>
        {!network && <option value="">The server's default</option>}
        <option value="public">The public internet</option>
        <option value="allowlist">Only listed hosts</option>
        <option value="none">None</option>
        {network?.mode === "direct" && <option value="direct">Direct, past the gateway</option>}
      </Select>
      {mode === "allowlist" && (
        <TextArea
          label="Allowed hosts"
          name="allow"
          placeholder={"github.com\n*.example.com"}
          defaultValue={network?.allow?.join("\n")}
        />
      )}
    </>
  );
}
