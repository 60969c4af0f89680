import type { WorkflowView } from "../../../../dialects/rest/catalog/functions/views.ts";
import type { PageProps } from "../../registry.ts";
import { href, Page, Table, Time, useLoad } from "../../ui/index.ts";
import { ImportLink, Named, NoneYet } from "../parts.tsx";
import { Run } from "./run.tsx";
import { Workflow } from "./workflow.tsx";

const WORKFLOWS = "/api/agent/workflows";

export default function Workflows({ path: [id, runId] }: PageProps) {
  if (!id) return <WorkflowList />;
  const path = `${WORKFLOWS}/${encodeURIComponent(id)}`;
  return runId ? <Run workflowId={id} path={`${path}/runs/${encodeURIComponent(runId)}`} /> : <Workflow path={path} />;
}

const WorkflowList = () => (
  <Page title="Workflows" description="Functions and apps, run in a set order." actions={<ImportLink />}>
    <Table
      label="Workflows"
      rows={useLoad<WorkflowView[]>(WORKFLOWS)}
      keyOf={({ id }) => id}
      columns={[
        { title: "Name", cell: (workflow) => <Named {...workflow} to={href("workflows", workflow.id)} /> },
        { title: "Nodes", kind: "number", cell: ({ nodes }) => nodes.length },
        { title: "Updated", cell: (workflow) => <Time at={workflow.updated_at} /> },
      ]}
      empty={
        <NoneYet what="workflows">
          Import a file with a <code>workflows</code> block.
        </NoneYet>
      }
    />
  </Page>
);
