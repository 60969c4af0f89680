import { type ClipboardEvent, type KeyboardEvent, useLayoutEffect, useRef } from "react";
import { Icon } from "../../shared/icon.tsx";
import { ApiError, codeOf, post } from "../live/api.ts";
import { isBusy, type View } from "../live/state.ts";
import type { Store } from "../live/store.ts";
import { Problem } from "../notices.tsx";
import { useAction } from "../use-action.ts";
import { withAttachments } from "./attachments.ts";
import { UploadList } from "./upload-list.tsx";
import { useDraft } from "./use-draft.ts";
import { useDrop } from "./use-drop.ts";
import { useUploads } from "./use-uploads.ts";

const MAX_LENGTH = 500_000;
/** Further ones are only named in the message. */
const MAX_FILES = 20;
const STEERING_REFUSALS = ["restart_needed", "too_many_steers"];

/** `crypto.randomUUID` is missing over plain HTTP. */
export const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

/** Every pasted picture is called image.png, and would replace the one before. */
const renamed = (file: File) =>
  file.name === "image.png" ? new File([file], `image-${Date.now()}.png`, { type: file.type }) : file;

export function Composer({ store, view, onSend }: { store: Store; view: View; onSend(): void }) {
  const sessionId = view.session?.id;
  const [text, setText] = useDraft();
  const { uploads, setUploads, add, remove } = useUploads();
  const dropping = useDrop(add);
  const { run, error } = useAction();
  const box = useRef<HTMLTextAreaElement>(null);
  const picker = useRef<HTMLInputElement>(null);
  /** A send that failed may still have arrived. Under the same key, sending it again runs it only once. */
  const unsure = useRef<{ message: string; key: string; delivery: "steer" | undefined }>(undefined);

  const paths = uploads.flatMap(({ path }) => path ?? []);
  const ready = (text.trim() !== "" || paths.length > 0) && uploads.every(({ path, error }) => path || error);

  useLayoutEffect(() => {
    box.current?.style.removeProperty("height");
    if (text) box.current?.style.setProperty("height", `${box.current.scrollHeight}px`);
  }, [text]);

  async function send(chosen?: "steer") {
    const message = withAttachments(text, paths);
    if (message.length > MAX_LENGTH)
      throw new ApiError("too_long", "A message can be at most 500,000 characters. Attach this as a file instead.");
    const { key, delivery } =
      unsure.current?.message === message ? unsure.current : { key: newKey(), delivery: chosen };
    unsure.current = undefined;
    setText("");
    setUploads([]);
    onSend();
    box.current?.focus();
    const files = paths.length > 0 ? paths.slice(0, MAX_FILES) : undefined;
    await store.send(message, key, { files, delivery }).catch((cause) => {
      // Only a refusal to steer is sure, and the message may then be queued.
      if (!STEERING_REFUSALS.includes(codeOf(cause))) unsure.current = { message, key, delivery };
      setText((since) => [text, since].filter(Boolean).join("\n"));
      setUploads((since) => [...uploads, ...since]);
      throw cause;
    });
  }

  function stop() {
    box.current?.focus();
    return post("abort", { sessionId });
  }

  function onKeyDown(event: KeyboardEvent) {
    // Enter also picks a word in an input method, which Safari reports only as code 229.
    const composing = event.nativeEvent.isComposing || event.keyCode === 229;
    if (event.key !== "Enter" || event.shiftKey || composing || matchMedia("(pointer: coarse)").matches) return;
    event.preventDefault();
    if (ready) void run(send);
  }

  function onPaste(event: ClipboardEvent) {
    const { files, types } = event.clipboardData;
    // A spreadsheet offers its cells both as text and as a picture.
    if (files.length === 0 || types.includes("text/plain")) return;
    event.preventDefault();
    add([...files].map(renamed));
  }

  return (
    <>
      <Problem>{error}</Problem>
      <div className={dropping ? "composer dropping" : "composer"}>
        <UploadList uploads={uploads} onRemove={remove} />
        <div className="composer-row">
          <input
            ref={picker}
            type="file"
            multiple
            hidden
            onChange={({ target }) => {
              add(target.files ?? []);
              target.value = "";
            }}
          />
          {view.link.files && (
            <button
              type="button"
              className="button quiet square"
              aria-label="Attach files"
              title="Attach files"
              onClick={() => picker.current?.click()}
            >
              <Icon name="attach" size={18} />
            </button>
          )}
          <textarea
            ref={box}
            rows={1}
            dir="auto"
            aria-label="Message"
            placeholder={dropping ? "Drop to attach" : isBusy(view) ? "Queue a message" : "Write a message"}
            value={text}
            onChange={({ target: { value } }) => setText(value)}
            onKeyDown={onKeyDown}
            onPaste={onPaste}
          />
          {isBusy(view) && ready && (
            <button
              type="button"
              className="button"
              title="Give this to the agent now, without waiting for it to finish"
              onClick={() => run(() => send("steer"))}
            >
              Steer
            </button>
          )}
          {isBusy(view) && (
            <button type="button" className="button square" aria-label="Stop" title="Stop" onClick={() => run(stop)}>
              <Icon name="stop" size={18} />
            </button>
          )}
          <button
            type="button"
            className="button primary square"
            aria-label="Send"
            title="Send"
            disabled={!ready}
            onClick={() => run(send)}
          >
            <Icon name="arrowUp" size={18} />
          </button>
        </div>
      </div>
    </>
  );
}
