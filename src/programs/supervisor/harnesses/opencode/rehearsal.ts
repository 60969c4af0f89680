import type { AssistantMessage, Session } from "@opencode-ai/sdk/v2";
import type { OpenCode } from "./server.ts";

const TURNS = 8;

/** Each in a session that is deleted afterwards. The first loads the code; the others get it compiled. */
export async function rehearseTurns(opencode: OpenCode): Promise<void> {
  for (let turn = 0; turn < TURNS; turn++) await rehearseTurn(opencode);
}

async function rehearseTurn(opencode: OpenCode): Promise<void> {
  const { id } = await opencode.call<Session>("POST", "/session", { title: "rehearsal" });
  const parts = [{ type: "text", text: "Are you ready?" }];
  const { info } = await opencode.call<{ info: AssistantMessage }>("POST", `/session/${id}/message`, { parts });
  await opencode.call("DELETE", `/session/${id}`);
  if (info.error) throw new Error(`The rehearsal failed: ${JSON.stringify(info.error)}`);
}
