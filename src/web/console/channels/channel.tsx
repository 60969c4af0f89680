import type { DefinitionView, InstanceView } from "../../../dialects/channels/routes/views.ts";
import {
  Await,
  api,
  Button,
  Copyable,
  Facts,
  FormButton,
  Notice,
  navigate,
  Page,
  Section,
  Time,
  toast,
  useAccount,
  useLoad,
} from "../ui/index.ts";
import { backToList, DEFINITIONS, fieldsOf, Health, INSTANCES, Steps } from "./common.tsx";
import { bodyOf, ChannelFields, labelOf } from "./form.tsx";
import { Messages } from "./messages.tsx";
import { useTargets } from "./targets.tsx";

interface Props {
  instance: InstanceView;
  definition: DefinitionView;
}

export function Channel({ id }: { id: string }) {
  const instance = useLoad<InstanceView>(`${INSTANCES}/${encodeURIComponent(id)}`, { every: 5000 });
  const definitions = useLoad<DefinitionView[]>(DEFINITIONS);
  const definition = definitions.data?.find((one) => one.id === instance.data?.channelId);
  if (instance.data && definition) return <Details instance={instance.data} definition={definition} />;
  return (
    <Page title="Channel" back={backToList}>
      <Await loaded={{ data: undefined, error: instance.error ?? definitions.error }}>{() => null}</Await>
    </Page>
  );
}

function Details({ instance, definition }: Props) {
  const { channelName, channelType, health, warning, webhookUrl, nextRunAt, config } = instance;
  const { nameOf } = useTargets();
  const fields = fieldsOf(definition).map(({ name }) => name);
  const status = Object.entries(config).filter(([name, value]) => value && !fields.includes(name));
  const facts = {
    Health: <Health instance={instance} />,
    "Answered by": nameOf(instance.downStreamResourceId),
    ...(fields.includes("accessMode") && {
      "Open to": config.accessMode === "allowlist" ? "Linked members" : "Anyone who can reach it",
    }),
    ...(nextRunAt && { "Next run": <Time at={nextRunAt} exact /> }),
    ...Object.fromEntries(status.map(([name, value]) => [labelOf(name), String(value)])),
  };
  return (
    <Page
      title={channelName}
      description={channelType}
      back={backToList}
      actions={<Actions instance={instance} definition={definition} />}
    >
      {health.error && <Notice tone="danger">{health.error}</Notice>}
      {warning && <Notice tone="warning">{warning}</Notice>}
      <Facts facts={facts} />
      {webhookUrl && instance.channelId !== "cron" && (
        <Section title="Webhook URL">
          <Copyable label="webhook URL" text={webhookUrl} />
        </Section>
      )}
      <Section title="Recent messages">
        <Messages instance={instance} />
      </Section>
      <Section title="Set-up">
        <Steps definition={definition} />
      </Section>
    </Page>
  );
}

function Actions({ instance, definition }: Props) {
  const { may, user } = useAccount();
  const path = `${INSTANCES}/${instance.id}`;
  if (!may("catalog:write")) return null;

  async function pair() {
    const { success, message } = await api.post<{ success: boolean; message: string }>(`${path}/request-pairing`);
    toast(message, success ? "success" : "danger");
  }
  return (
    <>
      {instance.channelId === "cron" && (
        <Button onClick={() => api.post(`${DEFINITIONS}/cron/${instance.id}/manual_trigger`)}>Run now</Button>
      )}
      {instance.canPair && <Button onClick={pair}>New pairing code</Button>}
      {instance.userId === String(user.id) && (
        <FormButton
          label="Edit"
          title={`Edit ${instance.channelName}`}
          wide
          submit="Save"
          onSubmit={(_, data) => api.put(path, bodyOf(definition, data))}
        >
          <ChannelFields definition={definition} instance={instance} />
        </FormButton>
      )}
      <FormButton
        label="Delete"
        look="danger"
        title={`Delete ${instance.channelName}?`}
        submit="Delete channel"
        danger
        onSubmit={() => api.delete(path).then(() => navigate("channels"))}
      >
        <p>Its credentials and unsent replies are erased. The conversations stay with their agents.</p>
      </FormButton>
    </>
  );
}
