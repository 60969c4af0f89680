import type { FieldDefinition } from "../../../dialects/channels/config.ts";
import type { DefinitionView, InstanceView } from "../../../dialects/channels/routes/views.ts";
import { Choice, Input, Select, TextArea } from "../ui/index.ts";
import { fieldsOf } from "./common.tsx";
import { TargetSelect } from "./targets.tsx";

const CAPITALS = /\b(id|url|smtp|imap|sid|api|uri|mm)\b/g;

/** `botToken` as "Bot token". */
export function labelOf(name: string): string {
  const words = name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .replaceAll("_", " ")
    .toLowerCase()
    .replace(CAPITALS, (word) => word.toUpperCase());
  return words.charAt(0).toUpperCase() + words.slice(1);
}

function ConfigField({ field, value = field.default }: { field: FieldDefinition; value: unknown }) {
  const { type, options, required, secret } = field;
  const label = labelOf(field.name);
  const common = { name: `config.${field.name}`, hint: field.description };
  if (type === "boolean") return <Choice {...common} label={label} defaultChecked={value === true} />;

  const optional = !required && field.default === undefined;
  const props = {
    ...common,
    label: optional ? `${label} (optional)` : label,
    required,
    defaultValue: String(value ?? ""),
  };
  if (options) {
    return (
      <Select {...props}>
        {optional && <option />}
        {options.map(String).map((option) => (
          <option key={option}>{option}</option>
        ))}
      </Select>
    );
  }
  if (field.name === "message") return <TextArea {...props} />;
  // A click selects the mask, so that what is pasted takes its place.
  if (secret)
    return <Input {...props} type="password" autoComplete="new-password" onFocus={({ target }) => target.select()} />;
  return <Input {...props} {...(type === "number" ? { type, step: "any" } : { spellCheck: false })} />;
}

/** Made from the definition, so that a new type of channel needs no page of its own. */
interface FieldsProps {
  definition: DefinitionView;
  instance?: InstanceView;
  /** What a new channel leads to, unless another is chosen. */
  target?: string | undefined;
}

export const ChannelFields = ({ definition, instance, target }: FieldsProps) => (
  <>
    <Input label="Name" name="name" required maxLength={100} defaultValue={instance?.channelName ?? definition.name} />
    <TargetSelect current={instance?.downStreamResourceId ?? target} />
    {fieldsOf(definition).map((field) => (
      <ConfigField key={field.name} field={field} value={instance?.config[field.name]} />
    ))}
  </>
);

export function bodyOf(definition: DefinitionView, data: FormData) {
  const typedIn = ({ name, type }: FieldDefinition) =>
    type === "boolean" ? data.has(`config.${name}`) : data.get(`config.${name}`);
  return {
    channelId: definition.id,
    channelName: data.get("name"),
    downStreamResourceId: data.get("target"),
    config: Object.fromEntries(fieldsOf(definition).map((field) => [field.name, typedIn(field)])),
  };
}
