import type { DefinitionView } from "../../../dialects/channels/routes/views.ts";
import { Await, api, Card, Form, href, navigate, Page, Section, useLoad } from "../ui/index.ts";
import { backToList, DEFINITIONS, INSTANCES, Steps } from "./common.tsx";
import { bodyOf, ChannelFields } from "./form.tsx";

export function NewChannel({ type, target }: { type: string | undefined; target: string | undefined }) {
  const definitions = useLoad<DefinitionView[]>(DEFINITIONS);
  const chosen = definitions.data?.find(({ id }) => id === type);
  if (chosen) return <Connect definition={chosen} target={target} />;
  return (
    <Page title="New channel" description="Where will the messages come from?" back={backToList}>
      <Await loaded={definitions}>
        {(all) => (
          <div className="channel-types">
            {all.map(({ id, name, description }) => (
              <a key={id} className="card" href={href("channels", "new", id)}>
                <strong>{name}</strong>
                <span className="muted">{description}</span>
              </a>
            ))}
          </div>
        )}
      </Await>
    </Page>
  );
}

function Connect({ definition, target }: { definition: DefinitionView; target: string | undefined }) {
  const { title, webhookRequired } = definition.setupInstructions;
  async function create(_: unknown, data: FormData) {
    const { instanceId } = await api.post<{ instanceId: number }>(INSTANCES, bodyOf(definition, data));
    navigate("channels", instanceId);
  }
  return (
    <Page
      title={title}
      description={definition.description}
      back={{ label: "New channel", href: href("channels", "new") }}
    >
      <Section title="Steps" description={webhookRequired && "You get the webhook URL once the channel is created."}>
        <Steps definition={definition} />
      </Section>
      <Section title="Settings">
        <Card>
          <Form submit="Create channel" onSubmit={create}>
            <ChannelFields definition={definition} target={target} />
          </Form>
        </Card>
      </Section>
    </Page>
  );
}
