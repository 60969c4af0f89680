import { FitAddon } from "@xterm/addon-fit";
import { Terminal } from "@xterm/xterm";
import "@xterm/xterm/css/xterm.css";
import type { TerminalEnding } from "../../../dialects/rest/workspace/terminal.ts";
import { urlOf } from "../live/api.ts";

/** The server takes 64 kB in one message, and a paste can be longer. */
const MESSAGE_BYTES = 32_768;

/** Draws a terminal in `element`, and joins it to a new shell. */
export function openShell(element: HTMLElement, onEnd: (reason: string) => void) {
  const { fontFamily, color: foreground, backgroundColor: background } = getComputedStyle(element);
  const terminal = new Terminal({
    fontFamily,
    fontSize: 13,
    scrollback: 5000,
    minimumContrastRatio: 4.5,
    theme: { foreground, background },
  });
  const fitter = new FitAddon();
  terminal.loadAddon(fitter);
  terminal.open(element);
  fitter.fit();
  const resizes = new ResizeObserver(() => element.clientHeight > 0 && fitter.fit());
  resizes.observe(element);
  // Tab belongs to the shell, so this is the keyboard's way out.
  terminal.attachCustomKeyEventHandler(({ key, shiftKey }) => !(key === "Tab" && shiftKey));

  const socket = new WebSocket(urlOf("terminal", { cols: terminal.cols, rows: terminal.rows }).replace(/^http/, "ws"));
  const opened = new Promise((resolve) => (socket.onopen = resolve));
  const send = (data: string | Uint8Array<ArrayBuffer>) =>
    void opened.then(() => socket.readyState === socket.OPEN && socket.send(data));
  terminal.onResize((size) => send(JSON.stringify({ type: "resize", ...size })));
  terminal.onData((text) => {
    const bytes = new TextEncoder().encode(text);
    for (let at = 0; at < bytes.length; at += MESSAGE_BYTES) send(bytes.subarray(at, at + MESSAGE_BYTES));
  });

  let reason = "The connection to the terminal was lost.";
  socket.binaryType = "arraybuffer";
  socket.onmessage = ({ data }) => {
    if (typeof data !== "string") return terminal.write(new Uint8Array(data));
    const ending: TerminalEnding = JSON.parse(data);
    reason = ending.type === "error" ? ending.error : `The shell ended with code ${ending.exitCode}.`;
  };
  socket.onclose = () => onEnd(reason);

  return {
    focus: () => terminal.focus(),
    close() {
      socket.onclose = socket.onmessage = null;
      socket.close();
      resizes.disconnect();
      terminal.dispose();
    },
  };
}
