import type { Caller } from "../../accounts/access.ts";
import { asEndUser } from "../../runs/end-users.ts";
import type { App } from "../app.ts";
import { answerQuestion } from "../publishing/asks.ts";
import type { Guard } from "../publishing/guard.ts";
import { tags } from "../publishing/schemas.ts";
import { getTarget, type Target } from "../publishing/targets.ts";
import { agentParams as params } from "../rest/schemas.ts";
import type { Services } from "../services.ts";
import { answerSchema, chatSchema, streamChat } from "./chat.ts";
import { updateWidget, type Widget, widgetOf, widgetSchema } from "./store.ts";

export type WidgetView = ReturnType<typeof viewOf>;

const URL = "/api/v1/agents/:agentId/widget";

const viewOf = ({ id, name, hasShell }: Target, widget: Widget) => ({
  agentId: id,
  agentName: name,
  hasShell,
  ...widget,
});

/** A preview's sessions belong to the member, whichever sign-in or token they use. */
const previewer = (caller: Caller) => ({ ...caller, via: `preview:${caller.userId}` });

export function widgetSettingsRoutes(
  app: App,
  services: Pick<Services, "db" | "apps" | "runs" | "tools">,
  guard: Guard,
): void {
  const { db } = services;
  const [reading, writing] = [
    { access: "agents:read", callsApps: true },
    { access: "agents:write", callsApps: true },
  ] as const;

  app.get(
    URL,
    { config: reading, schema: { tags, summary: "Read the widget's settings", params } },
    async ({ caller, params }) => {
      const target = await getTarget(services, caller.organizationId, params.agentId);
      return viewOf(target, await widgetOf(db, target));
    },
  );

  app.patch(
    URL,
    {
      config: writing,
      schema: { tags, summary: "Change the widget's settings", params, body: widgetSchema.partial() },
    },
    async ({ caller, params, body }) => {
      const target = await getTarget(services, caller.organizationId, params.agentId);
      return viewOf(target, await updateWidget(db, caller, target, body));
    },
  );

  app.post(
    `${URL}/chat`,
    { config: writing, schema: { tags, summary: "Try the widget as a member", params, body: chatSchema } },
    async ({ caller, params, body }, reply) => {
      guard.count(reply, "PREVIEW", caller.userId);
      const { id } = await getTarget(services, caller.organizationId, params.agentId);
      return streamChat(services, reply, { actor: previewer(caller), target: id, endUser: asEndUser(caller) }, body);
    },
  );

  app.post(
    `${URL}/answer`,
    {
      config: writing,
      schema: { tags, summary: "Answer a question while trying the widget", params, body: answerSchema },
    },
    async ({ caller, body }) => {
      await answerQuestion(services, previewer(caller), body);
      return { success: true };
    },
  );
}
