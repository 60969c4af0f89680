import { useState } from "react";
import type { DeliveryView } from "../../../dialects/webhook/outbound/routes.ts";
import { api, Badge, Button, Copyable, Dialog, Empty, Section, Table, Time, useList } from "../ui/index.ts";

const STATES = {
  pending: <Badge tone="warning">Trying</Badge>,
  delivered: <Badge tone="success">Delivered</Badge>,
  failed: <Badge tone="danger">Failed</Badge>,
};

export function Deliveries({ path, url }: { path: string; url: string | null }) {
  const deliveries = useList<DeliveryView>(path, "deliveries", { every: 3000, size: 20 });
  const [shown, setShown] = useState<DeliveryView>();
  const actionsOf = (delivery: DeliveryView) => (
    <>
      <Button look="small quiet" onClick={() => setShown(delivery)}>
        Payload
      </Button>
      <Button look="small quiet" onClick={() => api.post(`${path}/${delivery.id}/replay`)}>
        Send again
      </Button>
    </>
  );
  return (
    <Section title="Deliveries" description={`To ${url}`}>
      <Table
        label="Deliveries"
        rows={deliveries}
        keyOf={({ id }) => id}
        columns={[
          { title: "Event", cell: ({ event }) => <code>{event}</code> },
          {
            title: "State",
            cell: ({ status, error }) => (
              <>
                {STATES[status]} {error && <small>{error}</small>}
              </>
            ),
          },
          { title: "Attempts", kind: "number", cell: ({ attempts }) => attempts },
          { title: "When", cell: ({ createdAt }) => <Time at={createdAt} /> },
          { title: "Actions", kind: "actions", cell: actionsOf },
        ]}
        empty={
          <Empty icon="clock" title="Nothing sent yet">
            Talk to the agent in its session page or through the API.
          </Empty>
        }
      />
      {shown && (
        <Dialog title={shown.event} wide onClose={() => setShown(undefined)}>
          <Copyable label="payload" text={JSON.stringify(shown.payload, null, 2)} />
        </Dialog>
      )}
    </Section>
  );
}
