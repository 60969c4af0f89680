import type { z } from "zod";
import type { providerSchema } from "../../../dialects/console/schemas.ts";
import {
  Await,
  api,
  Badge,
  Button,
  Card,
  formatUsd,
  Notice,
  Page,
  plural,
  Section,
  Table,
  useAccount,
  useLoad,
} from "../ui/index.ts";
import { Connections } from "./connections.tsx";

type Provider = z.infer<typeof providerSchema>;

export default function Providers() {
  const loaded = useLoad<{ providers: Provider[]; serverDefault: string }>("/providers");
  return (
    <Page title="Model providers" description="Keys stay on the server. No sandbox, and no page, ever gets one.">
      <Await loaded={loaded}>
        {({ providers, serverDefault }) => (
          <>
            {!providers.some(
              ({ id, configured, models }) => id !== "demo" && (models.length > 0 || (id === "custom" && configured)),
            ) && (
              <Notice tone="warning">
                Agents can use only the demo, which is no AI. Add a connection, or put one of the settings below in the
                server's <code>config/hangar.env</code>, and restart it.
              </Notice>
            )}
            <Connections />
            <Section
              title="Server keys"
              description="The operator sets these, for every organization. The manual lists all that each needs."
            >
              <div className="grid">
                {providers.flatMap((provider) =>
                  provider.setting ? <ProviderCard key={provider.id} provider={provider} /> : [],
                )}
              </div>
            </Section>
            <Models models={providers.flatMap(({ models }) => models)} serverDefault={serverDefault} />
          </>
        )}
      </Await>
    </Page>
  );
}

const ProviderCard = ({ provider: { name, setting, configured, models } }: { provider: Provider }) => (
  <Card>
    <div>
      <b>{name}</b>
      <small className="mono">{setting}</small>
    </div>
    <div className="row">
      <Badge tone={configured ? "success" : "neutral"} dot>
        {configured ? "Set up" : "Not set up"}
      </Badge>
      {configured && <small>{plural(models.length, "model")}</small>}
    </div>
  </Card>
);

function Models({ models, serverDefault }: { models: Provider["models"]; serverDefault: string }) {
  const current = useLoad<{ default: string }>("/models").data?.default;
  const mayChoose = useAccount().may("organization:write");
  // Choosing the server's default follows it from then on.
  const choose = (id: string) => api.patch("/organization", { defaultModel: id === serverDefault ? null : id });
  const usd = (amount: number | undefined) =>
    amount === undefined ? <span className="muted">No price</span> : formatUsd(amount);
  return (
    <Section
      title="Models"
      description="Prices are for a million tokens. A new agent gets the default unless it names another."
    >
      <Table
        label="Models"
        rows={models}
        keyOf={({ id }) => id}
        columns={[
          {
            title: "Model",
            cell: ({ id, name }) => (
              <>
                {name} <small className="mono">{id}</small>
              </>
            ),
          },
          { title: "Input", kind: "number", cell: ({ price }) => usd(price?.input) },
          { title: "Cached input", kind: "number", cell: ({ price }) => usd(price?.cache.read) },
          { title: "Output", kind: "number", cell: ({ price }) => usd(price?.output) },
          {
            title: "Default",
            kind: "actions",
            cell: ({ id }) =>
              id === current ? (
                <Badge tone="accent">Default</Badge>
              ) : (
                mayChoose && (
                  <Button look="small quiet" onClick={() => choose(id)}>
                    Make default
                  </Button>
                )
              ),
          },
        ]}
      />
    </Section>
  );
}
