import type { FieldDefinition } from "../../../dialects/channels/config.ts";
import type { DefinitionView, InstanceView } from "../../../dialects/channels/routes/views.ts";
import { Badge, href } from "../ui/index.ts";

export const DEFINITIONS = "/api/agent/channels";
export const INSTANCES = "/api/agent/channel-instances";

export const backToList = { label: "Channels", href: href("channels") };

export const fieldsOf = (definition: DefinitionView): FieldDefinition[] => JSON.parse(definition.configDefinition);

export const Health = ({ instance }: { instance: InstanceView }) => (
  <Badge dot tone={instance.health.healthy ? "success" : "danger"}>
    {instance.health.healthy ? "Healthy" : "Unhealthy"}
  </Badge>
);

export function Steps({ definition }: { definition: DefinitionView }) {
  const { steps, docsUrl } = definition.setupInstructions;
  return (
    <div className="card stack">
      <ol className="channel-steps">
        {steps.map((step) => (
          <li key={step}>{step}</li>
        ))}
      </ol>
      {docsUrl && (
        <a href={docsUrl} target="_blank" rel="noreferrer">
          The platform's own guide
        </a>
      )}
    </div>
  );
}
