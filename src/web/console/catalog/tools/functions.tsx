import { useState } from "react";
import type { FunctionView } from "../../../../dialects/rest/catalog/functions/views.ts";
import { api, Badge, Button, Dialog, Form, Table } from "../../ui/index.ts";
import { FieldInput, valuesOf } from "../fields.tsx";
import { Output } from "../parts.tsx";

const signatureOf = ({ name, inputFields }: FunctionView) =>
  `${name}(${inputFields.map((field) => (field.required ? field.name : `${field.name}?`)).join(", ")})`;

export function Functions({ functions }: { functions: FunctionView[] }) {
  const [tried, setTried] = useState<FunctionView>();
  return (
    <>
      <Table
        label="Functions"
        rows={functions}
        keyOf={({ id }) => id}
        columns={[
          {
            title: "Function",
            cell: (fn) => (
              <>
                <code>{signatureOf(fn)}</code> {fn.requiresApproval && <Badge tone="warning">Needs approval</Badge>}{" "}
                {fn.sync && <Badge>Cached</Badge>} <small>{fn.description}</small>
              </>
            ),
          },
          {
            title: "Actions",
            kind: "actions",
            cell: (fn) => (
              <Button look="small" aria-label={`Try ${fn.name}`} onClick={() => setTried(fn)}>
                Try
              </Button>
            ),
          },
        ]}
      />
      {tried && <Trial fn={tried} onClose={() => setTried(undefined)} />}
    </>
  );
}

function Trial({ fn, onClose }: { fn: FunctionView; onClose(): void }) {
  const [reply, setReply] = useState<{ result: unknown }>();

  async function call(typed: (name: string) => string) {
    setReply(undefined);
    setReply(await api.post(`/api/agent/functions/${fn.id}`, valuesOf(fn.inputFields, typed)));
  }

  return (
    <Dialog wide title={`Try ${fn.name}`} onClose={onClose}>
      <p className="muted">This is a real call, with the stored user fields.</p>
      <Form submit="Call" onSubmit={call}>
        {fn.inputFields.map((field) => (
          <FieldInput key={field.name} field={field} />
        ))}
      </Form>
      {reply && <Output label="Result" value={reply.result} />}
    </Dialog>
  );
}
