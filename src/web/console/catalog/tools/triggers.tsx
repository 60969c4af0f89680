import { useState } from "react";
import type { TriggerView } from "../../../../dialects/rest/catalog/functions/views.ts";
import { Await, Button, Copyable, Dialog, Table, Time, useList, useLoad } from "../../ui/index.ts";
import { Status, useMayEdit } from "../parts.tsx";

interface TriggerEvent {
  id: string;
  status: string;
  error: string | null;
  createdAt: string;
}

const outcomeOf = ({ status, error }: Pick<TriggerEvent, "status" | "error">) => (
  <>
    <Status status={status} /> <small>{error}</small>
  </>
);

const targetOf = ({ target }: TriggerView) => Object.entries(target ?? {})[0]?.join(" ") ?? "Nothing yet";

export function Triggers({ triggers }: { triggers: TriggerView[] }) {
  const [opened, setOpened] = useState<TriggerView>();
  return (
    <>
      <Table<TriggerView>
        label="Triggers"
        rows={triggers}
        keyOf={({ id }) => id}
        columns={[
          {
            title: "Trigger",
            cell: ({ name, description }) => (
              <>
                <code>{name}</code> <small>{description}</small>
              </>
            ),
          },
          { title: "Starts", cell: targetOf },
          { title: "Status", cell: outcomeOf },
          { title: "Last polled", cell: ({ checkedAt }) => <Time at={checkedAt} /> },
          {
            title: "Actions",
            kind: "actions",
            cell: (trigger) => (
              <Button look="small" aria-label={`Events of ${trigger.name}`} onClick={() => setOpened(trigger)}>
                Events
              </Button>
            ),
          },
        ]}
      />
      {opened && (
        <Dialog wide title={`Events of ${opened.name}`} onClose={() => setOpened(undefined)}>
          <Events path={`/api/agent/triggers/${opened.id}`} />
        </Dialog>
      )}
    </>
  );
}

const Events = ({ path }: { path: string }) => (
  <>
    {useMayEdit() && <Callback path={`${path}/callback`} />}
    <Table<TriggerEvent>
      label="Events"
      rows={useList<TriggerEvent>(`${path}/events`, "events", { every: 2000, size: 20 })}
      keyOf={({ id }) => id}
      columns={[
        { title: "Received", cell: ({ createdAt }) => <Time at={createdAt} /> },
        { title: "Status", cell: outcomeOf },
      ]}
      empty={<p className="muted">It has not fired yet.</p>}
    />
  </>
);

const Callback = ({ path }: { path: string }) => (
  <Await loaded={useLoad<{ url: string }>(path)}>
    {({ url }) => (
      <>
        <p>A POST to this address fires it. Keep it secret.</p>
        <Copyable label="callback address" text={url} />
      </>
    )}
  </Await>
);
