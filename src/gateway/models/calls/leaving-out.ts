import { sha256 } from "../../../platform/ids.ts";
import type { Content, Requests } from "../apis/api.ts";
import type { Json } from "../json.ts";
import type { Refusal } from "./refusals.ts";
import type { Notes } from "./session-notes.ts";
import type { Send } from "./upstream.ts";

interface Parts {
  request: Requests;
  notes: Notes;
  /** The text of the message that the run is for. */
  prompt(): Promise<string>;
}

const MAX_SINGLE_GUESSES = 4;
const FILTERED =
  /content[ _-]?(management |usage )?(filter|policy)|usage polic|invalid_prompt|moderation|flagged|safety/i;
const PREFIX = "left out ";

const keyOf = ({ value }: Content) => PREFIX + sha256(value);

function noteFor({ kind }: Content, { fault }: Refusal): string {
  const what = kind === "file" ? "A picture or file" : "Some text";
  return `[${what} was left out here, because the provider refused it. Say so if it matters. ${fault.slice(0, 200)}]`;
}

/**
 * A harness sends its whole history with each call, so one thing in it that the provider refuses would fail every
 * later call. This finds that thing by trying without it, and leaves it out of the session from then on.
 */
export const leavingOut =
  (send: Send, { request, notes, prompt }: Parts): Send =>
  async (body) => {
    if (notes.hasAny(PREFIX)) await leaveOutKnown(request.contents(body), notes, prompt);
    const outcome = await send(body);
    if ("reply" in outcome || outcome.refusal.kind !== "invalid") return outcome;

    for (const places of guessesIn(request.contents(body), await prompt(), outcome.refusal)) {
      const copy: Json = structuredClone(body);
      const suspects = request.contents(copy).filter((_, place) => places.includes(place));
      const replacements = suspects.map((suspect) => [keyOf(suspect), noteFor(suspect, outcome.refusal)] as const);
      for (const suspect of suspects) suspect.replace(noteFor(suspect, outcome.refusal));

      const next = await send(copy);
      if ("reply" in next) await notes.add(Object.fromEntries(replacements));
      if ("reply" in next || next.refusal.kind !== "invalid") return next;
    }
    return outcome;
  };

/** The run's own message is always sent: if it is refused, the run must fail. */
async function leaveOutKnown(contents: Content[], notes: Notes, prompt: () => Promise<string>): Promise<void> {
  const own = ownPlace(contents, await prompt());
  for (const content of contents.filter(({ by }, place) => by !== "instructions" && place !== own)) {
    const note = notes.get(keyOf(content));
    if (typeof note === "string") content.replace(note);
  }
}

const ownPlace = (contents: Content[], prompt: string) =>
  contents.findLastIndex(({ by, value }) => by === "user" && value === prompt);

/**
 * The sets of places to try without, the likeliest first. All up to the model's last reply was accepted once, so the
 * suspects come after it: files, what earlier runs left unanswered, and what a filter may have caught in a tool's output.
 */
export function guessesIn(contents: Content[], prompt: string, { text }: Refusal): number[][] {
  const placesOf = (wanted: (content: Content, place: number) => boolean) =>
    contents.flatMap((content, place) => (wanted(content, place) ? [place] : [])).reverse();
  const lastReply = contents.findLastIndex(({ by }) => by === "model");
  const own = ownPlace(contents, prompt);
  const isFiltered = FILTERED.test(text);

  const files = placesOf(({ kind }) => kind === "file");
  const newFiles = files.filter((place) => place > lastReply);
  const newTexts = placesOf(({ kind, by }, place) => {
    if (kind !== "text" || by === "instructions" || place <= lastReply) return false;
    return place < own || (isFiltered && by === "tool");
  });
  const suspects = [...newFiles, ...newTexts];

  // A provider may also take only so many pictures, or have changed since it accepted one.
  const olderFiles = files.slice(Math.max(1, newFiles.length));
  const guesses = [
    ...suspects.slice(0, MAX_SINGLE_GUESSES).map((place) => [place]),
    newFiles,
    suspects,
    olderFiles,
    files,
  ];
  const distinct = new Map(guesses.filter(({ length }) => length > 0).map((places) => [places.join(), places]));
  return [...distinct.values()];
}
