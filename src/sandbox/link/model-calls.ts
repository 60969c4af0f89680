/* What the gateway tells the supervisor about a model call, beside the reply that is for the harness. */

/** Calls under this path go to the agent's fallback model. */
export const FALLBACK_PATH = "/fallback";

/** Headers of a refusal, or trailers of a stream. */
export const CALL_HEADERS = {
  /** The stream is all of the reply. */
  whole: "x-whole",
  ending: "x-ending",
  /** What went wrong, for people, and percent-encoded. */
  fault: "x-fault",
  /** The provider is at fault, so another model might do. */
  down: "x-down",
  /** The stream broke off, and trying again would not help. */
  final: "x-final",
} as const;

/** How a whole reply ended: as it should, at the model's output limit, with nothing said, or by the provider's filter. */
export type Ending = "done" | "length" | "empty" | "filter";

/** How the error begins of a run whose model kept reaching its output limit. */
export const CUT_AT_LIMIT = "The model's reply was cut off at its output limit";
