import type { WorkflowRunView, WorkflowView } from "../../../../dialects/rest/catalog/functions/views.ts";
import {
  Await,
  api,
  FormButton,
  href,
  navigate,
  Page,
  Section,
  Table,
  Time,
  useList,
  useLoad,
} from "../../ui/index.ts";
import { FieldInput, valuesOf } from "../fields.tsx";
import { Delete, NoneYet, Status } from "../parts.tsx";

export function Workflow({ path }: { path: string }) {
  const loaded = useLoad<WorkflowView>(path);
  const { data } = loaded;
  const actions = data && (
    <>
      <Delete name={data.name} path={path} list="workflows">
        Its runs are deleted with it.
      </Delete>
      <Start workflow={data} path={path} />
    </>
  );
  return (
    <Page
      title={data?.name ?? "Workflow"}
      description={data?.description}
      back={{ label: "Workflows", href: href("workflows") }}
      actions={actions}
    >
      <Await loaded={loaded}>
        {(workflow) => (
          <>
            <Nodes {...workflow} />
            <Runs workflowId={workflow.id} path={`${path}/runs`} />
          </>
        )}
      </Await>
    </Page>
  );
}

function Start({ workflow: { id, name, inputFields }, path }: { workflow: WorkflowView; path: string }) {
  // A workflow that declares no fields may still read its inputs.
  const anything = { name: "inputs", type: "object" as const, required: false, description: "" };
  const fields = inputFields.length > 0 ? inputFields : [anything];

  async function start(typed: (name: string) => string) {
    const values = valuesOf(fields, typed);
    const inputs = inputFields.length > 0 ? values : values.inputs;
    navigate("workflows", id, (await api.post<WorkflowRunView>(`${path}/execute?wait=0`, { inputs })).runId);
  }

  return (
    <FormButton label="Run" look="primary" title={`Run ${name}`} submit="Start" onSubmit={start}>
      {fields.map((field) => (
        <FieldInput key={field.name} field={field} />
      ))}
    </FormButton>
  );
}

function Nodes({ nodes, edges }: WorkflowView) {
  const before = (name: string) => [...new Set(edges.filter(({ to }) => to === name).map(({ from }) => from))];
  return (
    <Section title="Nodes">
      <Table
        label="Nodes"
        rows={nodes}
        keyOf={({ name }) => name}
        columns={[
          { title: "Name", cell: ({ name }) => name },
          { title: "Calls", cell: (node) => (node.app ? `The app ${node.app}` : <code>{node.function}</code>) },
          { title: "After", cell: ({ name }) => before(name).join(", ") || <span className="muted">The start</span> },
        ]}
      />
    </Section>
  );
}

const Runs = ({ workflowId, path }: { workflowId: number; path: string }) => (
  <Section title="Runs">
    <Table
      label="Runs"
      rows={useList<WorkflowRunView>(path, "runs", { every: 3000, size: 20 })}
      keyOf={({ runId }) => runId}
      columns={[
        { title: "Run", cell: ({ runId }) => <a href={href("workflows", workflowId, runId)}>{runId}</a> },
        { title: "Status", cell: ({ status }) => <Status status={status} /> },
        { title: "Started", cell: ({ createdAt }) => <Time at={createdAt} /> },
      ]}
      empty={<NoneYet what="runs">Choose Run to try it.</NoneYet>}
    />
  </Section>
);
