import { useState } from "react";
import type { WidgetView } from "../../../dialects/widget/settings-routes.ts";
import { api, Card, Choice, Copyable, Form, Input, Notice, Section, Select, TextArea, toast } from "../ui/index.ts";
import { KEYS } from "./keys.tsx";
import { Preview } from "./preview.tsx";
import { widgetSnippet } from "./snippets.tsx";

export function WidgetTab({ target }: { target: WidgetView }) {
  const [look, setLook] = useState(target);
  const change = (changes: Partial<WidgetView>) => setLook({ ...look, ...changes });
  const { welcomeMessage, position, color, showPoweredBy } = look;

  async function save(field: (name: string) => string) {
    const allowedOrigins = field("origins")
      .split(/[\s,]+/)
      .filter(Boolean);
    await api.patch(`/agents/${target.agentId}/widget`, {
      welcomeMessage,
      position,
      color,
      showPoweredBy,
      allowedOrigins,
    });
    toast("The widget is saved.");
  }

  return (
    <>
      <div className="widget-workbench">
        <Card>
          <Form submit="Save" onSubmit={save}>
            <TextArea
              label="Welcome message"
              maxLength={2000}
              value={welcomeMessage}
              onChange={(event) => change({ welcomeMessage: event.target.value })}
            />
            <Select
              label="Position"
              value={position}
              onChange={(event) => change({ position: event.target.value as typeof position })}
            >
              <option value="bottom-right">Bottom right</option>
              <option value="bottom-left">Bottom left</option>
            </Select>
            <Input
              label="Colour"
              type="color"
              value={color}
              onChange={(event) => change({ color: event.target.value })}
            />
            <Choice
              label="Show “Powered by Hangar”"
              checked={showPoweredBy}
              onChange={(event) => change({ showPoweredBy: event.target.checked })}
            />
            <TextArea
              label="Allowed sites"
              name="origins"
              defaultValue={target.allowedOrigins.join("\n")}
              placeholder="https://www.example.com"
              hint="One on each line. With none, any site may use the widget."
            />
          </Form>
        </Card>
        <Preview agentId={target.agentId} look={look} />
      </div>
      <Embed target={target} />
    </>
  );
}

function Embed({ target: { agentId, hasShell } }: { target: WidgetView }) {
  const [apiKey, setApiKey] = useState<string>();
  async function create(field: (name: string) => string) {
    const key = { agentId, name: "Widget", surfaces: ["widget"], allowShell: Boolean(field("allowShell")) };
    setApiKey((await api.post<{ apiKey: string }>(KEYS, key)).apiKey);
  }
  return (
    <Section
      title="Put it on your site"
      description="Visitors can read the snippet, so it gets a key that opens the widget alone."
    >
      {apiKey ? (
        <>
          <Copyable label="widget snippet" text={widgetSnippet(apiKey)} />
          <p className="muted">Paste it into your page's HTML. Copy it now: its key cannot be shown again.</p>
        </>
      ) : (
        <Form submit="Get the snippet" onSubmit={create}>
          {hasShell && (
            <>
              <Notice tone="warning">
                This agent has a shell. A visitor can have it run commands, and read its files, secrets and other
                conversations.
              </Notice>
              <Choice label="Let any visitor use its shell" name="allowShell" required />
            </>
          )}
        </Form>
      )}
    </Section>
  );
}
