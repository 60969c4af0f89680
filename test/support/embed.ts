import { connect, createServer } from "node:net";
import { newId } from "../../src/platform/ids.ts";
import { addMessage } from "../../src/runs/messages.ts";
import { createSession } from "../../src/runs/sessions.ts";
import { endRun, queueRun } from "../../src/runs/store.ts";
import { listen } from "./machine.ts";

/** The least that docs/embedding.md asks a host to allow. */
const SANDBOX =
  "allow-scripts allow-same-origin allow-forms allow-downloads allow-popups allow-popups-to-escape-sandbox";

/** A product that embeds a link. It is on another site than the server, and keeps what the frame tells it. */
export async function startProduct() {
  const visits = [];
  const server = await listen((request, response) => {
    visits.push({ url: request.url, referer: request.headers.referer });
    const link = new URL(request.url, "http://localhost").searchParams.get("link") ?? "about:blank";
    response.writeHead(200, { "content-type": "text/html" }).end(`<!doctype html>
      <script>heard = []; addEventListener("message", ({ data }) => heard.push(data))</script>
      <iframe src="${link}" sandbox="${SANDBOX}" style="position: fixed; inset: 0; width: 100%; height: 100%; border: 0"></iframe>`);
  });
  const origin = `http://localhost:${server.port}`;

  async function embed(page, link) {
    await page.goto(`${origin}/?link=${encodeURIComponent(link)}`);
    return chatIn(page.frames()[1]);
  }
  return { origin, visits, embed, close: server.close };
}

/** The session page in a tab or a frame, as its user sees it. */
export function chatIn(frame) {
  const box = frame.getByRole("textbox", { name: "Message" });
  const button = (name) => frame.getByRole("button", { name, exact: true });
  return {
    frame,
    box,
    button,
    tab: (name) => frame.getByRole("tab", { name }),
    shows: (text) => frame.locator(".turns").getByText(text).first().waitFor(),
    becomes: (status) => frame.locator(".status").getByText(status, { exact: true }).waitFor(),
    replies: () => frame.locator(".reply .prose").allTextContents(),
    async say(text) {
      await box.fill(text);
      await box.press("Enter");
    },
  };
}

/** Stores a finished session with no model involved. Each turn is a prompt and its reply's text or parts. */
export function storeSession(hangar, agent, turns, title = "Stored") {
  return hangar.server.services.runs.log.write(agent.id, async (writer) => {
    const sessionId = await createSession(writer, title);
    for (const [prompt, ...replies] of turns) {
      const run = await queueRun(writer, newId("run"), sessionId, prompt);
      for (const reply of replies) {
        const part = typeof reply === "string" ? { type: "text", text: reply } : reply;
        await addMessage(writer, run, "assistant", [{ id: newId("prt"), ...part }]);
      }
      await endRun(writer, run, "succeeded", null);
    }
    return sessionId;
  });
}

/** A link to a new stored session. */
export async function storedLink(hangar, agent, turns = [["Hello", "Hi there"]], terms = {}) {
  return hangar.post(`${agent.path}/links`, { sessionId: await storeSession(hangar, agent, turns), ...terms });
}

/** A network between the browser and the server, which a test can cut. */
export async function startNetwork(port) {
  const sockets = new Set();
  let up = true;
  const server = await listen(
    createServer((near) => {
      if (!up) return near.destroy();
      const far = connect(port, "127.0.0.1");
      for (const [from, to] of [
        [near, far],
        [far, near],
      ]) {
        sockets.add(from);
        from.on("error", () => {}).on("close", () => to.destroy());
        from.pipe(to);
      }
    }),
  );
  function cut() {
    up = false;
    for (const socket of sockets) socket.destroy();
  }
  return {
    through: (url) => url.replace(`:${port}/`, `:${server.port}/`),
    cut,
    mend: () => void (up = true),
    close() {
      cut();
      server.close();
    },
  };
}
