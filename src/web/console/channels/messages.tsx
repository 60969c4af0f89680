import type { InstanceView, MessageView } from "../../../dialects/channels/routes/views.ts";
import {
  api,
  Badge,
  Button,
  capitalize,
  Empty,
  href,
  Table,
  Time,
  type Tone,
  useAccount,
  useList,
} from "../ui/index.ts";
import { INSTANCES } from "./common.tsx";

const TONES: Record<MessageView["status"], Tone> = {
  received: "neutral",
  running: "accent",
  answered: "success",
  refused: "warning",
  failed: "danger",
};

function Outcome({ message: { status, error, deliveries } }: { message: MessageView }) {
  const stuck = deliveries.find((delivery) => delivery.error);
  const [tone, label] = !stuck
    ? [TONES[status], capitalize(status)]
    : stuck.status === "failed"
      ? (["danger", "Not delivered"] as const)
      : (["warning", "Retrying"] as const);
  return (
    <>
      <Badge tone={tone}>{label}</Badge>
      <small className="channel-text">{stuck?.error ?? (status === "failed" && error)}</small>
    </>
  );
}

export function Messages({ instance }: { instance: InstanceView }) {
  const path = `${INSTANCES}/${instance.id}`;
  const messages = useList<MessageView>(`${path}/messages`, "messages", { every: 3000, size: 20 });
  const mayRetry = useAccount().may("catalog:write");

  function actions({ deliveries, agentId }: MessageView) {
    const failed = mayRetry ? deliveries.filter(({ status }) => status === "failed") : [];
    async function retry() {
      for (const { id } of failed) await api.post(`${path}/deliveries/${id}/retry`);
    }
    return (
      <>
        {failed.length > 0 && (
          <Button look="small" onClick={retry}>
            Send again
          </Button>
        )}
        {agentId && <a href={href("agents", agentId)}>Agent</a>}
      </>
    );
  }

  return (
    <Table
      label="Recent messages"
      rows={messages}
      keyOf={({ id }) => id}
      columns={[
        { title: "Received", cell: ({ receivedAt }) => <Time at={receivedAt} /> },
        { title: "From", cell: ({ sender }) => sender?.name ?? sender?.id ?? instance.channelType },
        {
          title: "Message",
          cell: ({ text, files }) => <span className="channel-text">{[text, ...files].join("\n").trim()}</span>,
        },
        {
          title: "Reply",
          cell: ({ deliveries }) => (
            <span className="channel-text">{deliveries.map(({ text }) => text).join("\n")}</span>
          ),
        },
        { title: "Status", cell: (message) => <Outcome message={message} /> },
        { title: "Actions", kind: "actions", cell: actions },
      ]}
      empty={<Empty title="No messages yet">Each one appears here as it arrives, with its reply.</Empty>}
    />
  );
}
