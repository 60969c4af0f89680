import type { LinkInfo } from "../../../dialects/embed/page.ts";
import type { AgentEvent } from "../../../runs/event-types.ts";
import type { Message } from "../../../runs/messages.ts";
import { applyToParts } from "../../../runs/parts.ts";
import type { Snapshot, Turn, TurnPage } from "../../../runs/snapshot.ts";

/** A snapshot, kept up to date by events. What an event leaves alone keeps its identity, and so is not drawn again. */
export interface View extends Snapshot {
  link: LinkInfo;
}

const changed = <Item>(items: Item[], chosen: (item: Item) => boolean, change: (item: Item) => Item): Item[] =>
  items.map((item) => (chosen(item) ? change(item) : item));

/** Why a turn is held up by its model. Anything else that happens in the turn ends that. */
function delayIn({ type, data }: AgentEvent): string | undefined {
  if (type === "model.retrying") return `The model is not answering. Trying again (${data.attempt})`;
  if (type === "run.continued" && data.reason === "correction") return "Correcting the form of its answer";
  return type === "model.fallback" ? "The model is down. Going on with another" : undefined;
}

function applyToTurn(before: Turn, event: AgentEvent): Turn {
  const { type, data } = event;
  const delay = delayIn(event);
  const turn = delay === before.delay ? before : { ...before, delay };
  if (type === "run.started") return { ...turn, status: "running" };
  if (type === "run.finished") return { ...turn, status: data.status };
  if (type === "message.created") return { ...turn, messages: [...turn.messages, data.message] };
  if (!("messageId" in data)) return turn;
  const change = (message: Message): Message =>
    type === "message.failed"
      ? { ...message, error: event.data.error }
      : { ...message, parts: applyToParts(message.parts, event) };
  return { ...turn, messages: changed(turn.messages, ({ id }) => id === data.messageId, change) };
}

function applyToTurns(turns: Turn[], event: AgentEvent): Turn[] {
  const isKnown = turns.some(({ runId }) => runId === event.runId);
  // A steering message joins the turn that it steers.
  if (event.type === "message.created" && event.data.message.role === "user" && !isKnown) {
    const { message } = event.data;
    return [...turns, { runId: message.runId, status: "queued", messages: [message] }];
  }
  return changed(
    turns,
    ({ runId }) => runId === event.runId,
    (turn) => applyToTurn(turn, event),
  );
}

function withTitle({ list, session }: View, sessionId: string | null, title: string): Partial<View> {
  const retitled = (one: { id: string; title: string }) => (one.id === sessionId ? { ...one, title } : one);
  return { list: { ...list, sessions: list.sessions.map(retitled) }, session: session && retitled(session) };
}

function applyToAgent(view: View, { type, data, sessionId, runId }: AgentEvent): Partial<View> {
  if (type === "agent.status") return { status: data.status };
  if (type === "ask.raised") return { asks: [...view.asks, data.ask] };
  if (type === "ask.closed") return { asks: view.asks.filter(({ id }) => id !== data.askId) };
  if (type === "run.finished") return { openRuns: view.openRuns.filter(({ id }) => id !== runId) };
  if (type === "run.queued" && sessionId && runId) return { openRuns: [...view.openRuns, { id: runId, sessionId }] };
  if (type === "session.created" && sessionId)
    return { list: { ...view.list, sessions: [{ id: sessionId, title: data.title }, ...view.list.sessions] } };
  if (type === "session.renamed") return withTitle(view, sessionId, data.title);
  if (type === "session.deleted")
    return { list: { ...view.list, sessions: view.list.sessions.filter(({ id }) => id !== sessionId) } };
  return {};
}

export function applyEvent(view: View, event: AgentEvent): View {
  const history =
    event.sessionId === view.session?.id
      ? { ...view.history, turns: applyToTurns(view.history.turns, event) }
      : view.history;
  return { ...view, ...applyToAgent(view, event), history, lastEventId: event.id };
}

/** A page can end in the middle of a turn. The half that is already shown has the newer status. */
export function withEarlier({ turns }: TurnPage, earlier: TurnPage): TurnPage {
  const [first, ...rest] = turns;
  const last = earlier.turns.at(-1);
  if (!first || first.runId !== last?.runId) return { ...earlier, turns: [...earlier.turns, ...turns] };
  const joined = { ...first, messages: [...last.messages, ...first.messages] };
  return { ...earlier, turns: [...earlier.turns.slice(0, -1), joined, ...rest] };
}

export const asksIn = ({ asks, session }: View, id = session?.id) => asks.filter(({ sessionId }) => sessionId === id);

export const isBusy = ({ openRuns, session }: View, id = session?.id) =>
  openRuns.some(({ sessionId }) => sessionId === id);
