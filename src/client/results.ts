import type { RunOptions, RunResult, runCalls } from "./runs.ts";
import type { Idempotent } from "./transport.ts";
import type { NewMessage } from "./types.ts";

type Issues = ReadonlyArray<{ message: string }>;
type Validation<Value> = { value: Value; issues?: undefined } | { issues: Issues };

/** A schema of a library that follows Standard JSON Schema, such as Zod 4.2 or later. */
export interface TypedSchema<Value> {
  "~standard": {
    validate(value: unknown): Validation<Value> | Promise<Validation<Value>>;
    jsonSchema: { input(options: { target: "draft-2020-12" }): Record<string, unknown> };
  };
}

export type TypedMessage<Value> = Omit<NewMessage, "outputSchema"> & {
  outputSchema?: TypedSchema<Value> | NewMessage["outputSchema"];
};

/** A run that failed or was aborted, or whose result a check of your own schema refused. */
export class RunError extends Error {
  override name = "RunError";

  constructor(
    readonly run: RunResult,
    message = run.error ?? `The run ${run.status}.`,
  ) {
    super(message);
  }
}

const isTyped = <Value>(schema: TypedMessage<Value>["outputSchema"]): schema is TypedSchema<Value> =>
  "~standard" in Object(schema);

export function runToEnd({ start }: Pick<ReturnType<typeof runCalls>, "start">) {
  /** Sends a message and waits for its run. Throws a `RunError` unless it succeeds. */
  return async function run<Value = unknown>(
    agentId: string,
    message: string | TypedMessage<Value>,
    options?: RunOptions & Idempotent,
  ): Promise<RunResult & { result: Value }> {
    const { outputSchema: schema, ...fields }: TypedMessage<Value> =
      typeof message === "string" ? { message } : message;
    const outputSchema = isTyped(schema) ? schema["~standard"].jsonSchema.input({ target: "draft-2020-12" }) : schema;
    const ended = await (await start(agentId, { ...fields, outputSchema }, options)).result();
    if (ended.status !== "succeeded") throw new RunError(ended);
    if (!isTyped(schema)) return { ...ended, result: (ended.result ?? null) as Value };

    // For its defaults and transforms, and the checks that JSON Schema cannot express.
    const checked = await schema["~standard"].validate(ended.result);
    if (!checked.issues) return { ...ended, result: checked.value };
    throw new RunError(ended, `The result was refused: ${checked.issues.map((issue) => issue.message).join("; ")}`);
  };
}
