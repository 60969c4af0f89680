import { createParser } from "eventsource-parser";
import type { WidgetEvent } from "../../dialects/widget/chat.ts";

export interface Entry {
  role: "user" | "assistant";
  content: string;
}

export type Post = (path: "chat" | "answer", body: object, signal?: AbortSignal) => Promise<Response>;
export type Asked = Extract<WidgetEvent, { type: "question" }>;

const KEPT_MESSAGES = 200;
const HISTORY_MESSAGES = 50;
const HISTORY_MESSAGE_LENGTH = 10_000;

/** A browser can deny storage, and another script can have left anything there. */
function load(name: string | undefined): { sessionId?: string | undefined; entries: Entry[]; open?: boolean } {
  try {
    const kept = JSON.parse((name && localStorage.getItem(name)) ?? "");
    return { ...kept, entries: kept.entries.filter((entry: Entry) => typeof entry.content === "string") };
  } catch {
    return { entries: [] };
  }
}

async function refusalOf(response: Response): Promise<Error> {
  if (response.status !== 429)
    return new Error((await response.json().catch(() => ({}))).error ?? "Something went wrong.");
  return new Error(`Too many messages. Try again in ${response.headers.get("retry-after") ?? 60} seconds.`);
}

/** What has been said, kept under `storageName` if there is one. */
export function createConversation(post: Post, storageName: string | undefined) {
  const state = load(storageName);

  function save() {
    try {
      if (storageName)
        localStorage.setItem(storageName, JSON.stringify({ ...state, entries: state.entries.slice(-KEPT_MESSAGES) }));
    } catch {
      // The conversation then lasts as long as the page.
    }
  }

  async function begin(message: string, signal: AbortSignal): Promise<Response> {
    const { sessionId, entries } = state;
    const recent = entries
      .slice(-HISTORY_MESSAGES)
      .map(({ role, content }) => ({ role, content: content.slice(0, HISTORY_MESSAGE_LENGTH) }));
    const history = sessionId || recent.length === 0 ? undefined : recent;
    const response = await post("chat", { message, sessionId, history, canAnswer: true, private: true }, signal).catch(
      () => {
        throw new Error("The server cannot be reached. Check your connection.");
      },
    );
    if (response.ok) return response;
    if (response.status !== 404 || !sessionId) throw await refusalOf(response);
    // The session is gone, so the history goes to a new one.
    state.sessionId = undefined;
    return begin(message, signal);
  }

  return {
    state,
    save,

    /** The message joins the entries once the server has taken it. Throws what the visitor should be told. */
    async send(message: string, signal: AbortSignal, onEvent: (event: WidgetEvent, reply: Entry) => void) {
      const { body } = await begin(message, signal);
      const reply: Entry = { role: "assistant", content: "" };
      state.entries.push({ role: "user", content: message }, reply);
      let failure: string | undefined = "The connection was lost.";
      const parser = createParser({
        onEvent({ data }) {
          const event: WidgetEvent = JSON.parse(data);
          if (event.type === "status") state.sessionId = event.sessionId;
          if (event.type === "token") reply.content += event.text;
          else save();
          if (event.type === "done") failure = undefined;
          if (event.type === "error") failure = event.message;
          onEvent(event, reply);
        },
      });
      const reader = (body as ReadableStream).pipeThrough(new TextDecoderStream()).getReader();
      const next = () => reader.read().catch(() => undefined);
      addEventListener("pagehide", save);
      for (let read = await next(); read?.value !== undefined; read = await next()) parser.feed(read.value);
      removeEventListener("pagehide", save);
      save();
      if (failure) throw new Error(failure);
    },

    async answer({ questionId }: Asked, answers: string[][] | null) {
      const response = await post("answer", { sessionId: state.sessionId, questionId, answers });
      if (!response.ok) throw await refusalOf(response);
    },

    clear() {
      Object.assign(state, { sessionId: undefined, entries: [] });
      save();
    },
  };
}
