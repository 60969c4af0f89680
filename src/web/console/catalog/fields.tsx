import type { FieldView } from "../../../dialects/rest/catalog/functions/views.ts";
import { Input, Select, TextArea } from "../ui/index.ts";

const FORMS: Partial<Record<FieldView["type"], string>> = {
  date: "Such as 2026-03-31 or 2026-03-31T14:30:00Z.",
  file: "A file's URL or id.",
  binary: "In base64.",
  object: "A JSON object.",
  array: "A JSON array.",
};

const isJson = ({ type }: FieldView) => type === "object" || type === "array";

/** A value of the field's shape, to show what to type. */
function sampleOf({ type, innerFields = [], default: given }: FieldView): unknown {
  const inner = Object.fromEntries((innerFields as FieldView[]).map((field) => [field.name, sampleOf(field)]));
  const blanks = { object: inner, array: innerFields.length > 0 ? [inner] : [], number: 0, boolean: false };
  return given ?? blanks[type as keyof typeof blanks] ?? "";
}

/** The control for one field of a function or workflow. A `secret` is typed unseen. */
export function FieldInput({
  field,
  secret,
  placeholder,
}: {
  field: FieldView;
  secret?: boolean;
  placeholder?: string;
}) {
  const { name, type, required, description } = field;
  const hint = [description, FORMS[type]].filter(Boolean).join(" · ");
  const shared = { name, hint, required, label: required ? `${name} (required)` : name };
  const blank = placeholder ?? String(field.default ?? "");

  if (isJson(field)) {
    const sample = placeholder ?? JSON.stringify(sampleOf(field));
    return <TextArea {...shared} className="mono" spellCheck={false} placeholder={sample} />;
  }
  if (type === "boolean") {
    return (
      <Select {...shared}>
        <option value="">{placeholder ?? (blank && `Default (${blank})`)}</option>
        <option>true</option>
        <option>false</option>
      </Select>
    );
  }
  if (secret) return <Input {...shared} type="password" autoComplete="new-password" placeholder={blank} />;
  return <Input {...shared} {...(type === "number" && { type, step: "any" })} placeholder={blank} />;
}

/** What was typed, by type. An empty control is left out, so that the default or the stored value applies. */
export function valuesOf(fields: FieldView[], typed: (name: string) => string): Record<string, unknown> {
  const filled = fields.filter(({ name }) => typed(name) !== "");
  return Object.fromEntries(filled.map((field) => [field.name, parse(field, typed(field.name))]));
}

function parse(field: FieldView, text: string): unknown {
  if (field.type === "number" && text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
  if (field.type === "boolean") return text === "true";
  try {
    return isJson(field) ? JSON.parse(text) : text;
  } catch (error) {
    throw new Error(`${field.name} is not valid JSON: ${(error as Error).message}`);
  }
}
