import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { createParser } from "eventsource-parser";

export async function post(url: string, headers: Record<string, string>, body: object, signal: AbortSignal) {
  const outgoing = request(url, {
    method: "POST",
    headers: { ...headers, "content-type": "application/json" },
    signal,
  });
  outgoing.end(JSON.stringify(body));
  const [response] = await once(outgoing, "response");
  outgoing.on("error", () => {});
  return response as IncomingMessage;
}

/** The JSON of each server-sent event. Throws if the connection breaks. */
export async function* eventsOf<Event>(response: IncomingMessage): AsyncGenerator<Event> {
  const arrived: string[] = [];
  const parser = createParser({ onEvent: ({ data }) => void arrived.push(data) });
  for await (const text of response.setEncoding("utf8")) {
    parser.feed(text);
    for (const data of arrived.splice(0)) if (data !== "[DONE]") yield JSON.parse(data);
  }
}
