import { HangarError } from "../../platform/errors.ts";

/** A platform's refusal. Its message is shown to the instance's owner, so it must hold no credential. */
export class PlatformError extends Error {
  constructor(
    /** `busy` may pass; `rejected` is about this one request; `revoked` is about the instance's credentials. */
    readonly kind: "busy" | "rejected" | "revoked",
    message: string,
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

export function kindOfStatus(status: number): PlatformError["kind"] {
  if (status === 401) return "revoked";
  return status === 408 || status === 429 || status >= 500 ? "busy" : "rejected";
}

/** False if the platform turns the request down for good, for a caller that has another way. */
export const succeeded = (request: Promise<unknown>) =>
  request.then(
    () => true,
    (error) => {
      if (error instanceof PlatformError && error.kind !== "busy") return false;
      throw error;
    },
  );

/** Whether the same request would fail again, as at an address that may not be reached. */
export const isFinal = (error: unknown) =>
  error instanceof PlatformError ? error.kind !== "busy" : error instanceof HangarError && error.status < 500;
