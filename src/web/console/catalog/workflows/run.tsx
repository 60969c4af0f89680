import type { WorkflowRunView } from "../../../../dialects/rest/catalog/functions/views.ts";
import { Await, api, Button, href, Notice, Page, Section, Table, useLoad } from "../../ui/index.ts";
import { Output, Status } from "../parts.tsx";

export function Run({ workflowId, path }: { workflowId: string; path: string }) {
  const loaded = useLoad<WorkflowRunView>(path, { every: 1000 });
  const { data } = loaded;
  return (
    <Page
      title="Workflow run"
      description={data && <Status status={data.status} />}
      back={{ label: "Workflow", href: href("workflows", workflowId) }}
      actions={data && !data.endedAt && <Button onClick={() => api.post(`${path}/abort`)}>Abort</Button>}
    >
      <Await loaded={loaded}>
        {({ status, error, inputs, result, steps }) => (
          <>
            {error && <Notice tone="danger">{error}</Notice>}
            {status === "succeeded" && (
              <Section title="Result">
                <Output label="The workflow's result" value={result} />
              </Section>
            )}
            <Section title="Steps">
              <Table
                label="Steps"
                rows={steps}
                keyOf={({ node }) => node}
                columns={[
                  { title: "Node", cell: ({ node }) => node },
                  { title: "Status", cell: (step) => <Status status={step.status} /> },
                  { title: "Attempts", kind: "number", cell: ({ attempts }) => attempts },
                  {
                    title: "Output",
                    cell: (step) =>
                      step.error ??
                      (step.status === "succeeded" && <Output label={`Output of ${step.node}`} value={step.output} />),
                  },
                ]}
              />
            </Section>
            <Section title="Inputs">
              <Output label="The workflow's inputs" value={inputs} />
            </Section>
          </>
        )}
      </Await>
    </Page>
  );
}
