import type { ServerResponse } from "node:http";

const item = { type: "message", id: "item" };

/** The shortest whole reply in each provider's dialect, by the path that it is asked for on. */
const REPLIES: Record<string, object[]> = {
  "/chat/completions": [{ choices: [{ index: 0, delta: { content: "ready" }, finish_reason: "stop" }] }],
  "/messages": [
    { type: "message_start", message: { id: "reply", usage: { input_tokens: 0 } } },
    { type: "content_block_start", index: 0, content_block: { type: "text", text: "" } },
    { type: "content_block_delta", index: 0, delta: { type: "text_delta", text: "ready" } },
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta: { stop_reason: "end_turn" }, usage: { output_tokens: 0 } },
    { type: "message_stop" },
  ],
  "/responses": [
    { type: "response.output_item.added", output_index: 0, item },
    { type: "response.output_text.delta", item_id: item.id, delta: "ready" },
    { type: "response.output_item.done", output_index: 0, item },
    { type: "response.completed", response: { usage: { input_tokens: 0, output_tokens: 0 } } },
  ],
};

export function replyInRehearsal(path: string, response: ServerResponse): void {
  const events = REPLIES[path.replace(/\?.*/, "")];
  response.writeHead(events ? 200 : 400, { "content-type": "text/event-stream" });
  response.end(events?.map((event) => `data: ${JSON.stringify(event)}\n\n`).join(""));
}
