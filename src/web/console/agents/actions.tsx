import { api, Button, FormButton, Icon, navigate, withQuery } from "../ui/index.ts";
import type { Agent } from "./status.tsx";

/** Leads to the member's own link, which acts in their name and ends with their sign-in. */
export const ownUrl = (agentId: string, sessionId?: string) =>
  api.url(withQuery(`/agents/${agentId}/open`, { sessionId }));

export const Open = ({ url, look = "small" }: { url: string; look?: string }) => (
  <a className={`button ${look}`} href={url} target="_blank" rel="noreferrer">
    <Icon name="external" size={14} />
    Open
  </a>
);

const act = ({ agentId }: Agent, verb: string) => api.post(`/agents/${agentId}/${verb}`);

export const Restart = ({ agent, look }: { agent: Agent; look?: string | undefined }) => (
  <Button look={look} onClick={() => act(agent, "restart")}>
    Restart
  </Button>
);

/** The one change of state that makes sense now. The keys keep a slow start from blocking the stop that follows it. */
export function Power({ agent, look }: { agent: Agent; look?: string }) {
  if (agent.status === "ERROR") return <Restart agent={agent} look={look} />;
  const stopped = agent.status === "STOPPED";
  return (
    <Button key={String(stopped)} look={look} onClick={() => act(agent, stopped ? "start" : "stop")}>
      {stopped ? "Start" : "Stop"}
    </Button>
  );
}

export const Delete = ({ agent }: { agent: Agent }) => (
  <FormButton
    label="Delete"
    look="danger"
    title={`Delete ${agent.name}?`}
    submit="Delete agent"
    danger
    onSubmit={() => api.delete(`/agents/${agent.agentId}`).then(() => navigate("agents"))}
  >
    <p>Its files, sessions and links are deleted for good. To keep them, stop it instead.</p>
  </FormButton>
);
