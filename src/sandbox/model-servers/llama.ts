import type { Settings } from "../../platform/settings.ts";
import type { Place, WorkerEnding, WorkerSpec } from "../workers.ts";

export interface ModelSpec {
  id: string;
  /** The GGUF file, on the server's own disk. */
  path: string;
  size: number;
  contextLength: number;
}

/** llama.cpp would keep 8 GB of past prompts, which is more than its memory limit leaves. */
const PROMPT_CACHE_MB = 512;
const NO_SUCH_COMMAND = 127;
const LAST_LINES = 8;

/** llama.cpp's server for a model. */
export function llamaWorker({ id, path, size, contextLength }: ModelSpec, settings: Settings): WorkerSpec {
  function command(place: Place) {
    const model = ["--ctx-size", `${contextLength}`, "--cache-ram", `${PROMPT_CACHE_MB}`, "--model", place.file];
    if (!place.inContainer) return [settings.HANGAR_MODEL_SERVER_COMMAND, ...model, "--host", place.socket];
    // The program is its image's entry point.
    return [...model, "--host", place.host, "--port", `${place.port}`, "--threads", `${Math.ceil(place.cpus)}`];
  }
  return {
    id,
    image: { name: settings.HANGAR_MODEL_SERVER_IMAGE, setting: "HANGAR_MODEL_SERVER_IMAGE" },
    memoryMb: Math.ceil(size / 2 ** 20) + settings.HANGAR_MODEL_SERVER_MEMORY_MB,
    cpus: settings.HANGAR_AGENT_MAX_CPUS,
    file: { path, size },
    command,
  };
}

export function whyItEnded({ outOfMemory, exitCode, output }: WorkerEnding, { path }: ModelSpec): string {
  if (outOfMemory) return "It ran out of memory. Raise HANGAR_MODEL_SERVER_MEMORY_MB.";
  const lines = output.replaceAll(path, "model.gguf").trim().split("\n");
  // Its two streams arrive in no fixed order, so the cause need not be among the last lines.
  const complaints = lines.filter((line) => /\b(error|failed)\b/i.test(line));
  const reason = (complaints.length > 0 ? complaints : lines).slice(-LAST_LINES).join("\n").slice(-2000);
  return exitCode === NO_SUCH_COMMAND ? `${reason}\nInstall llama.cpp, or set HANGAR_MODEL_SERVER_COMMAND.` : reason;
}
