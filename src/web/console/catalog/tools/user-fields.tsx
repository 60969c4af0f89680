import type { ToolView, UserFieldView } from "../../../../dialects/rest/catalog/functions/views.ts";
import { api, Badge, FormButton, Section, Table } from "../../ui/index.ts";
import { FieldInput, valuesOf } from "../fields.tsx";
import { useMayEdit } from "../parts.tsx";

export const isMissing = ({ required, isSet }: UserFieldView) => required && !isSet;

/** Each name once, though several functions may declare it. It counts as set once all of them have it. */
export function userFieldsOf({ functions, triggers }: ToolView): UserFieldView[] {
  const fields = new Map<string, UserFieldView>();
  for (const field of [...functions, ...triggers].flatMap(({ userFields }) => userFields)) {
    const other = fields.get(field.name) ?? field;
    fields.set(field.name, {
      ...other,
      required: other.required || field.required,
      secret: other.secret || field.secret,
      isSet: other.isSet && field.isSet,
    });
  }
  return [...fields.values()];
}

const stateOf = (field: UserFieldView) => (
  <Badge tone={field.isSet ? "success" : field.required ? "warning" : "neutral"} dot>
    {field.isSet ? "Set" : field.required ? "Missing" : field.default === undefined ? "Not set" : "Default"}
  </Badge>
);

export function UserFields({ tool, path }: { tool: ToolView; path: string }) {
  const fields = userFieldsOf(tool);
  const mayEdit = useMayEdit();
  if (fields.length === 0) return null;

  const edit = mayEdit && (
    <FormButton
      label="Set user fields"
      look={fields.some(isMissing) ? "primary" : undefined}
      title={`User fields of ${tool.name}`}
      submit="Save"
      onSubmit={(typed) => api.put(path, valuesOf(fields, typed))}
    >
      {fields.map((field) => (
        <FieldInput
          key={field.name}
          field={{ ...field, required: isMissing(field) }}
          secret={field.secret}
          placeholder={field.isSet ? "Keep the stored value" : undefined}
        />
      ))}
    </FormButton>
  );
  const clear = ({ name, isSet }: UserFieldView) =>
    mayEdit &&
    isSet && (
      <FormButton
        label="Clear"
        look="small quiet danger"
        title={`Clear ${name}?`}
        submit="Clear value"
        danger
        onSubmit={() => api.put(path, { [name]: null })}
      >
        <p>The stored value is deleted.</p>
      </FormButton>
    );

  return (
    <Section
      title="User fields"
      description="Stored encrypted. Neither the model nor this page can read them."
      actions={edit}
    >
      <Table
        label="User fields"
        rows={fields}
        keyOf={({ name }) => name}
        columns={[
          {
            title: "Name",
            cell: ({ name, description }) => (
              <>
                <code>{name}</code> <small>{description}</small>
              </>
            ),
          },
          { title: "Status", cell: stateOf },
          { title: "Actions", kind: "actions", cell: clear },
        ]}
      />
    </Section>
  );
}
