import { asHost } from "../../src/accounts/bootstrap.ts";
import { createToken } from "../../src/accounts/tokens.ts";
import { addPerson } from "../support/console.ts";
import { until } from "../support/machine.ts";

/** A client with the token of a new member. */
export async function addMember(hangar, role = "member") {
  const { userId } = await addPerson(hangar, role);
  const { token } = await createToken(hangar.server.services.db, asHost({ organizationId: 1, userId }), {
    label: "test",
  });
  return { ...hangar.as(token), userId };
}

/** The routes behind a link, as its page calls them. */
export function pageAt(url) {
  const get = async (path) => (await fetch(`${url}/${path}`)).json();
  return {
    get,
    async send(message, sessionId?) {
      const headers = { "content-type": "application/json" };
      const body = JSON.stringify({ message, sessionId, key: crypto.randomUUID() });
      return (await fetch(`${url}/messages`, { method: "POST", headers, body })).json();
    },
  };
}

export const sessionUrl = (agent, sessionId) =>
  until(async () => (await agent.read()).sessions.find(({ id }) => id === sessionId)?.url);

export async function callMcp(key, message) {
  const params = { name: "kopern_chat", arguments: { message } };
  const { result } = await key.post("/api/mcp/server", { jsonrpc: "2.0", id: 1, method: "tools/call", params });
  return result.content[0].text;
}
