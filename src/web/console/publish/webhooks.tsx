import { useState } from "react";
import type { WebhookView } from "../../../dialects/webhook/outbound/routes.ts";
import { api, Choice, Empty, FormButton, href, Input, Section, ShownOnce, Table, useLoad } from "../ui/index.ts";
import { Deliveries } from "./deliveries.tsx";

const EVENTS: Record<WebhookView["events"][number], string> = {
  message_sent: "It has answered",
  tool_call_completed: "A tool call has ended",
  session_ended: "A session has nothing left to do",
  error: "A run has failed",
  permission_requested: "It waits for an approval",
  question_asked: "It waits for an answer",
};

export function Webhooks({ agentId, opened }: { agentId: string; opened: string | undefined }) {
  const path = `/agents/${agentId}/webhooks`;
  const { data, error } = useLoad<{ webhooks: WebhookView[] }>(path);
  const [secret, setSecret] = useState<string>();
  const sending = data?.webhooks.filter(({ url }) => url);
  const logged = sending?.find(({ id }) => id === opened) ?? sending?.[0];

  async function create(field: (name: string) => string, form: FormData) {
    const outbound = field("url") && { url: field("url"), events: form.getAll("events") };
    if (outbound && outbound.events.length === 0) throw new Error("Choose at least one event.");
    setSecret(
      (await api.post<{ secret?: string }>(path, { ...outbound, secret: field("secret") || undefined })).secret,
    );
  }

  const newWebhook = (
    <FormButton
      label="New webhook"
      look="primary"
      icon="plus"
      title="New webhook"
      submit="Create webhook"
      onSubmit={create}
    >
      <Input
        label="URL"
        name="url"
        type="url"
        hint="Leave it empty for a webhook that only checks the signatures of inbound calls."
      />
      <fieldset>
        <legend>Events</legend>
        {Object.entries(EVENTS).map(([event, meaning]) => (
          <Choice key={event} label={event} hint={meaning} name="events" value={event} defaultChecked />
        ))}
      </fieldset>
      <Input label="Secret" name="secret" type="password" maxLength={200} hint="Leave it empty to have one made." />
    </FormButton>
  );

  const actionsOf = ({ id, url }: WebhookView) => (
    <>
      {url && id !== logged?.id && (
        <a className="button small quiet" href={href("publish", agentId, "webhooks", id)}>
          Deliveries
        </a>
      )}
      <FormButton
        label="Delete"
        look="small quiet danger"
        title="Delete this webhook?"
        submit="Delete webhook"
        danger
        onSubmit={() => api.delete(`${path}/${id}`)}
      >
        <p>Its log goes too, with any delivery that is still being tried.</p>
      </FormButton>
    </>
  );

  return (
    <>
      <Section
        title="Webhooks"
        description="Runs that come in by a key or a channel fire none, so a receiver cannot start a loop."
        actions={newWebhook}
      >
        <Table
          label="Webhooks"
          rows={{ data: data?.webhooks, error }}
          keyOf={({ id }) => id}
          columns={[
            {
              title: "URL",
              cell: ({ id, url }) => (
                <>
                  {url ?? "Inbound only"} <small className="mono">{id}</small>
                </>
              ),
            },
            {
              title: "Events",
              cell: ({ events }) => (events.length === Object.keys(EVENTS).length ? "All" : events.join(", ")),
            },
            { title: "Actions", kind: "actions", cell: actionsOf },
          ]}
          empty={
            <Empty icon="globe" title="No webhooks yet">
              Add a URL to hear when the agent answers, fails or needs a person.
            </Empty>
          }
        />
      </Section>
      {logged && <Deliveries path={`${path}/${logged.id}/deliveries`} url={logged.url} />}
      {secret && (
        <ShownOnce title="The webhook's secret" label="secret" text={secret} onClose={() => setSecret(undefined)} />
      )}
    </>
  );
}
