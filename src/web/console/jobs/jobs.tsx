import type { JobView } from "../../../dialects/agent-protocol/management/routes/jobs.ts";
import { Badge, capitalize, Empty, Page, Table, Time, useList } from "../ui/index.ts";

const STATUSES = {
  IN_PROGRESS: { tone: "accent", label: "In progress" },
  SUCCESS: { tone: "success", label: "Succeeded" },
  FAILED: { tone: "danger", label: "Failed" },
} as const;

export default function Jobs() {
  const jobs = useList<JobView>("/api/public/dock-status", "jobs", { every: 3000 });
  return (
    <Page title="Jobs" description="Imports, exports and deployments of tools and models.">
      <Table
        label="Jobs"
        rows={jobs}
        keyOf={({ dockStatusId }) => dockStatusId}
        empty={
          <Empty icon="clock" title="No jobs">
            A job starts with a call under <code>/api/public/tools</code> or <code>/api/public/models</code>.
          </Empty>
        }
        columns={[
          {
            title: "Job",
            cell: ({ action, toolId, name }) => (
              <>
                {capitalize(action.toLowerCase())} {toolId ? "tool" : "model"} <small>{name}</small>
              </>
            ),
          },
          {
            title: "Status",
            cell: ({ status }) => (
              <Badge tone={STATUSES[status].tone} dot>
                {STATUSES[status].label}
              </Badge>
            ),
          },
          { title: "Result", cell: (job) => <Outcome {...job} /> },
          { title: "Started", cell: ({ createdOn }) => <Time at={createdOn} /> },
        ]}
      />
    </Page>
  );
}

const Outcome = ({ error, response: { downloadUrl, gatewayModel, warnings = [] } }: JobView) => (
  <>
    {error}
    {downloadUrl && <a href={downloadUrl}>Download</a>}
    {gatewayModel && <code>{gatewayModel}</code>}
    {warnings.length > 0 && <div className="muted">{warnings.join(" ")}</div>}
  </>
);
