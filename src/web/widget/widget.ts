import type { WidgetConfig } from "../../dialects/widget/routes.ts";
import { createChat } from "./chat.ts";
import { createConversation, type Post } from "./conversation.ts";
import { h, iconButton } from "./dom.ts";
import styles from "./widget.css?inline";

interface Mounting {
  post: Post;
  storageName?: string;
  /** Stays inside its parent and starts open, for a preview. */
  inline?: boolean;
}

/** Black or white, whichever reads better on a colour. */
function inkOn(color: string): string {
  const channel = (at: number) => (Number.parseInt(color.slice(at, at + 2), 16) / 255) ** 2.2;
  return 0.2126 * channel(1) + 0.7152 * channel(3) + 0.0722 * channel(5) > 0.18 ? "#000" : "#fff";
}

/** Adds the widget to `parent`. Call `dress` to give it its look. */
export function mountWidget(parent: Element, { post, storageName, inline = false }: Mounting) {
  const conversation = createConversation(post, storageName);
  const chat = createChat(conversation);
  const title = h("h2");
  const credit = h("small", { class: "credit" }, "Powered by Hangar");
  const launcher = iconButton("chat", "Open chat", "launcher filled", () => setOpen(true, true));
  const buttons = [
    iconButton("plus", "New conversation", "", chat.restart),
    iconButton("close", "Close chat", "", () => setOpen(false, true)),
  ];
  const panel = h(
    "section",
    { class: "panel", role: "dialog" },
    h("div", { class: "head filled" }, title, ...buttons),
    ...chat.elements,
    credit,
  );
  const frame = h("div", { class: inline ? "frame inline" : "frame floating" }, launcher, panel);

  function setOpen(open: boolean, withFocus: boolean) {
    [panel.hidden, launcher.hidden] = [!open, open];
    conversation.state.open = open;
    chat.toEnd();
    if (!withFocus) return;
    conversation.save();
    (open ? chat.input : launcher).focus();
  }

  /** Filling the screen, it hides the page, so Tab must not lead there. */
  function keepFocus(event: KeyboardEvent) {
    const stops = [...panel.querySelectorAll<HTMLElement>("button:not([hidden])")];
    const [from, to] = event.shiftKey ? [stops[0], stops.at(-1)] : [stops.at(-1), stops[0]];
    if (panel.offsetWidth < document.documentElement.clientWidth || event.target !== from) return;
    event.preventDefault();
    to?.focus();
  }

  panel.onkeydown = (event) => {
    if (event.key === "Escape" && !event.isComposing) setOpen(false, true);
    if (event.key === "Tab" && !inline) keepFocus(event);
  };
  // What a visitor types is not for the page's shortcuts.
  for (const type of ["keydown", "keypress", "keyup"]) panel.addEventListener(type, (event) => event.stopPropagation());

  const host = parent.appendChild(document.createElement("hangar-widget"));
  const root = host.attachShadow({ mode: "open" });
  // Unlike a <style>, a constructed sheet passes a page's Content-Security-Policy.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(styles);
  root.adoptedStyleSheets = [sheet];
  root.append(frame);
  // The top layer is out of reach of the page's z-indexes, transforms and clipping.
  if (!inline && "showPopover" in frame) Object.assign(frame, { popover: "manual" }).showPopover();

  return {
    dress({ agentName, welcomeMessage, position, showPoweredBy, color }: WidgetConfig) {
      title.textContent = agentName;
      panel.setAttribute("aria-label", `Chat with ${agentName}`);
      credit.hidden = !showPoweredBy;
      frame.dataset.position = position;
      frame.style.setProperty("--accent", color);
      frame.style.setProperty("--ink", inkOn(color));
      chat.greet(welcomeMessage);
      setOpen(conversation.state.open ?? inline, false);
    },
    remove() {
      chat.stop();
      host.remove();
    },
  };
}
