import { createParser } from "eventsource-parser";
import { ApiError, noAnswer } from "./error.ts";
import { type Body, type Cancellable, type Idempotent, type Query, type Transport, withKey } from "./transport.ts";

type Command = Body<"POST /api/v1/agents/{agentId}/exec">;

export type ExecEvent =
  { type: "stdout" | "stderr"; text: string } | { type: "exit"; exitCode: number | null; timedOut: boolean };

const bodyOf = (command: string | Command): Command => (typeof command === "string" ? { command } : command);

export function workspaceCalls({ call, open, url }: Transport) {
  return {
    diff: (agentId: string, query?: Query<"GET /api/v1/agents/{agentId}/diff">) =>
      call("GET /api/v1/agents/{agentId}/diff", { params: { agentId }, query }),
    commit: (agentId: string, body: Body<"POST /api/v1/agents/{agentId}/commit">) =>
      call("POST /api/v1/agents/{agentId}/commit", { params: { agentId }, body }),
    push: (agentId: string, body: Body<"POST /api/v1/agents/{agentId}/push">) =>
      call("POST /api/v1/agents/{agentId}/push", { params: { agentId }, body }),
    /** Pushes first. */
    openPullRequest: (agentId: string, body: Body<"POST /api/v1/agents/{agentId}/pull-requests">) =>
      call("POST /api/v1/agents/{agentId}/pull-requests", { params: { agentId }, body }),

    /** Runs a command in bash, and returns its output at the end. */
    exec: (agentId: string, command: string | Command, options?: Cancellable) =>
      call("POST /api/v1/agents/{agentId}/exec", { params: { agentId }, body: bodyOf(command), ...options }),

    /** The output as it is printed, and last the exit. Leaving the loop kills the command, so this cannot resume. */
    async *stream(agentId: string, command: string | Command, options?: Cancellable): AsyncGenerator<ExecEvent, void> {
      const request = { params: { agentId }, body: bodyOf(command), accept: "text/event-stream", ...options };
      const reader = (await open("POST /api/v1/agents/{agentId}/exec", request)).body?.getReader();
      const events: (ExecEvent | { type: "error"; error: string })[] = [];
      const parser = createParser({ onEvent: ({ data }) => events.push(JSON.parse(data)) });
      const decoder = new TextDecoder();
      try {
        for (;;) {
          const chunk = await reader?.read().catch(() => options?.signal?.throwIfAborted());
          if (!chunk?.value) throw noAnswer(url, new Error("the command's output broke off"));
          parser.feed(decoder.decode(chunk.value, { stream: true }));
          for (const event of events.splice(0)) {
            if (event.type === "error") throw new ApiError(502, "sandbox_failed", event.error);
            yield event;
            if (event.type === "exit") return;
          }
        }
      } finally {
        await reader?.cancel().catch(() => {});
      }
    },

    /** A URL for a port in the sandbox. Anyone who has it can open it. */
    preview: (agentId: string, port: number) =>
      call("POST /api/v1/agents/{agentId}/previews", { params: { agentId }, body: { port } }),
    fork: (agentId: string, body: NonNullable<Body<"POST /api/v1/agents/{agentId}/fork">> = {}, options?: Idempotent) =>
      call("POST /api/v1/agents/{agentId}/fork", { params: { agentId }, body, ...withKey(options) }),
    /** A fork that is stopped. */
    snapshot: (
      agentId: string,
      body: NonNullable<Body<"POST /api/v1/agents/{agentId}/snapshot">> = {},
      options?: Idempotent,
    ) => call("POST /api/v1/agents/{agentId}/snapshot", { params: { agentId }, body, ...withKey(options) }),
    /** The reply's body is a .tar.gz. */
    archive: (agentId: string, options?: Cancellable) =>
      open("GET /api/v1/agents/{agentId}/archive", { params: { agentId }, ...options }),
  };
}
