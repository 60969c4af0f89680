import { splitModel } from "../../agents/binding.ts";
import type { ModelChoice } from "../../sandbox/link/protocol.ts";
import { encoderFor, wholeStream } from "./calls/streams.ts";
import type { Limits } from "./limits.ts";
import type { Model } from "./model.ts";

/** Under these names OpenCode would look for credentials and regions of its own. */
const SET_UP_BY_OPENCODE = ["amazon-bedrock", "google-vertex", "azure"];

/** A model as a sandbox is told of it. */
export function choiceOf({ id, api, definition, endpoint }: Model, limits: Limits): ModelChoice {
  const { provider, id: name } = splitModel(id);
  const { context, input, output, images, others } = limits;
  return {
    provider: SET_UP_BY_OPENCODE.includes(provider) ? "hangar" : provider,
    id: name,
    definition: {
      ...definition,
      limit: { context, input, output },
      modalities: { input: ["text", ...(images ? ["image"] : []), ...others], output: ["text"] },
      provider: { npm: endpoint?.sdk ?? api.sdk },
    },
    rehearsal: {
      contentType: encoderFor(api).contentType,
      base64: wholeStream(api, api.reply.saying("ready")).toString("base64"),
    },
  };
}
