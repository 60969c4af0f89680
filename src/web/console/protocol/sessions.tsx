import type { SessionRowView } from "../../../dialects/agent-protocol/routes/apps/session-list.ts";
import { api, Badge, Empty, plural, Section, Table, Time, useRead } from "../ui/index.ts";
import type { Props } from "./environments.tsx";

const SHOWN = 100;

export function Sessions({ app }: Props) {
  const path = `/api/public/apps/${app.id}/sessions/list?limit=${SHOWN}`;
  const { data, error } = useRead(path, () => api.post<{ sessions: SessionRowView[]; total_count: number }>(path));
  const total = data?.total_count ?? 0;
  return (
    <Section title="Sessions" description={total > SHOWN && `The newest ${SHOWN} of ${plural(total, "session")}.`}>
      <Table
        label="Sessions"
        rows={{ data: data?.sessions, error }}
        keyOf={({ session_id }) => session_id}
        columns={[
          { title: "User", cell: ({ user_reference_id }) => user_reference_id },
          { title: "Reference", cell: ({ session_reference_id }) => session_reference_id },
          { title: "Environment", cell: ({ env_name }) => <code>{env_name}</code> },
          { title: "Last active", cell: ({ last_activity_at }) => <Time at={last_activity_at} /> },
          {
            title: "State",
            cell: ({ end_time }) => (
              <Badge tone={end_time ? "neutral" : "success"} dot>
                {end_time ? "Terminated" : "Open"}
              </Badge>
            ),
          },
        ]}
        empty={<Empty title="No sessions yet">They appear here once your back end calls the app.</Empty>}
      />
    </Section>
  );
}
