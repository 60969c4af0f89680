import { useState } from "react";
import type { KeyView } from "../../../dialects/publishing/key-routes.ts";
import type { WidgetView } from "../../../dialects/widget/settings-routes.ts";
import {
  api,
  Choice,
  Copyable,
  Empty,
  FormButton,
  Input,
  Section,
  ShownOnce,
  Table,
  Time,
  useLoad,
  withQuery,
} from "../ui/index.ts";
import { widgetSnippet } from "./snippets.tsx";

export const KEYS = "/api/mcp/keys";

const SURFACES = { openai: "OpenAI endpoint", webhook: "Webhook", mcp: "MCP server", widget: "Widget" };
/** A widget's key is public, so it is made apart, on the widget's tab. */
const SECRET_SURFACES = ["openai", "webhook", "mcp"] as const;

export function Keys({ target: { agentId }, onKey }: { target: WidgetView; onKey(apiKey: string): void }) {
  const { data, error } = useLoad<{ keys: KeyView[] }>(withQuery(KEYS, { agentId }));
  const [shown, setShown] = useState<{ apiKey: string; isPublic: boolean }>();

  function show({ apiKey }: { apiKey: string }, surfaces: unknown[]) {
    const isPublic = surfaces.join() === "widget";
    setShown({ apiKey, isPublic });
    if (!isPublic) onKey(apiKey);
  }

  async function create(field: (name: string) => string, form: FormData) {
    const surfaces = form.getAll("surfaces");
    if (surfaces.length === 0) throw new Error("Choose at least one way to use the key.");
    const rateLimitPerMinute = field("limit") ? Number(field("limit")) : undefined;
    show(await api.post(KEYS, { agentId, name: field("name"), surfaces, rateLimitPerMinute }), surfaces);
  }

  const actionsOf = ({ serverId, name, surfaces }: KeyView) => (
    <>
      <FormButton
        label="Rotate"
        look="small quiet"
        title={`Rotate ${name}?`}
        submit="Rotate key"
        onSubmit={async () => show(await api.put(KEYS, { agentId, serverId }), surfaces)}
      >
        <p>You get a new key, and the old one stops working at once. Its conversations go on under the new one.</p>
      </FormButton>
      <FormButton
        label="Delete"
        look="small quiet danger"
        title={`Delete ${name}?`}
        submit="Delete key"
        danger
        onSubmit={() => api.delete(withQuery(KEYS, { agentId, serverId }))}
      >
        <p>Whatever uses it stops working at once.</p>
      </FormButton>
    </>
  );

  const newKey = (
    <FormButton label="New key" look="primary" icon="plus" title="New key" submit="Create key" onSubmit={create}>
      <Input label="Name" name="name" required maxLength={100} hint="Where it is used, such as Support desk." />
      <fieldset>
        <legend>Use it for</legend>
        {SECRET_SURFACES.map((surface) => (
          <Choice key={surface} label={SURFACES[surface]} name="surfaces" value={surface} defaultChecked />
        ))}
      </fieldset>
      <Input
        label="Requests a minute"
        name="limit"
        type="number"
        min={1}
        hint="Leave it empty for the server's usual limit."
      />
    </FormButton>
  );

  return (
    <Section title="Keys" description="A key opens this agent, and nothing else." actions={newKey}>
      <Table
        label="Keys"
        rows={{ data: data?.keys, error }}
        keyOf={({ serverId }) => serverId}
        columns={[
          {
            title: "Name",
            cell: ({ name, apiKeyPrefix }) => (
              <>
                {name} <small className="mono">{apiKeyPrefix}…</small>
              </>
            ),
          },
          { title: "For", cell: ({ surfaces }) => surfaces.map((surface) => SURFACES[surface]).join(", ") },
          { title: "Limit", cell: ({ rateLimitPerMinute: limit }) => (limit ? `${limit} a minute` : "None") },
          { title: "Last used", cell: ({ lastUsedAt }) => <Time at={lastUsedAt} /> },
          { title: "Actions", kind: "actions", cell: actionsOf },
        ]}
        empty={
          <Empty icon="lock" title="No keys yet">
            Make one, and the snippets below are ready to paste.
          </Empty>
        }
      />
      {shown && (
        <ShownOnce title="Your new key" label="key" text={shown.apiKey} onClose={() => setShown(undefined)}>
          {shown.isPublic ? (
            <Copyable label="widget snippet" text={widgetSnippet(shown.apiKey)} />
          ) : (
            <p>The snippets on this page hold it until you leave.</p>
          )}
        </ShownOnce>
      )}
    </Section>
  );
}
