import { createContext, Script } from "node:vm";
import type { Ajv, ErrorObject, Options, ValidateFunction } from "ajv";
import { codeOf, invalid, messageOf } from "../../platform/errors.ts";

export type JsonSchema = Record<string, unknown>;

const MAX_SCHEMA_BYTES = 32 * 1024;
const MAX_DEPTH = 64;
const MAX_WORK_MS = 1000;
const PROBLEMS_TOLD = 10;
const MAX_PROBLEM_LENGTH = 200;

const DRAFT_7 = /^http:\/\/json-schema\.org\/draft-07\/schema#?$/;
/** An unknown keyword or format is refused, since a result would seem to have been checked against it. */
const OPTIONS: Options = { strict: false, strictSchema: true, allErrors: true, ownProperties: true, logger: false };

const context = createContext({});
const callWork = new Script("work()");
const schemaCheckers = new Map<unknown, Ajv>();

/** A pattern can backtrack for ever, and references can multiply. Only a script's timeout interrupts those. */
function inTime<Result>(work: () => Result): Result {
  context.work = work;
  try {
    return callWork.runInContext(context, { timeout: MAX_WORK_MS });
  } finally {
    context.work = undefined;
  }
}

/** The error of a timeout is of another realm, and so no `Error` of ours. */
const isTimeout = (error: unknown) => (codeOf(error) ?? Object(error).code) === "ERR_SCRIPT_EXECUTION_TIMEOUT";
const causeOf = (error: unknown) => (isTimeout(error) ? `it took more than ${MAX_WORK_MS} ms` : messageOf(error));

function isDeeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => isDeeperThan(levels - 1, inner));
}

async function compile(schema: JsonSchema): Promise<ValidateFunction> {
  const isDraft7 = DRAFT_7.test(String(schema.$schema));
  const Validator = isDraft7 ? (await import("ajv")).Ajv : (await import("ajv/dist/2020.js")).Ajv2020;
  const formats = await import("ajv-formats");

  const checker = schemaCheckers.get(Validator) ?? new Validator({ logger: false });
  schemaCheckers.set(Validator, checker);
  if (!checker.validateSchema(schema)) throw new Error(checker.errorsText(checker.errors, { dataVar: "schema" }));

  // One for each schema: a shared one would keep every `$id` that it has seen, whichever organization's.
  const compiler = new Validator({ ...OPTIONS, meta: false, validateSchema: false });
  formats.default.default(compiler);
  // Pydantic writes this beside a `oneOf`, which does the checking.
  compiler.removeKeyword("discriminator").addKeyword("discriminator");
  if ("$async" in schema) throw new Error('unknown keyword: "$async"');
  return inTime(() => compiler.compile(schema));
}

/** Throws unless results can be checked against it. */
export async function requireUsableSchema(schema: JsonSchema): Promise<void> {
  const refusal = (cause: string) => invalid("invalid_output_schema", `outputSchema cannot be used: ${cause}.`);
  if (isDeeperThan(MAX_DEPTH, schema)) throw refusal(`it is nested more than ${MAX_DEPTH} levels deep`);
  if (Buffer.byteLength(JSON.stringify(schema)) > MAX_SCHEMA_BYTES) throw refusal("it is larger than 32 KB");
  try {
    const validate = await compile(schema);
    // Finds a schema that does nothing but refer to itself.
    inTime(() => validate(null));
  } catch (error) {
    throw refusal(causeOf(error).slice(0, 500));
  }
}

function describe({ instancePath, message, params }: ErrorObject): string {
  const detail = params.additionalProperty ?? params.unevaluatedProperty ?? params.allowedValues;
  const problem = `${instancePath || "the value"} ${message}${detail === undefined ? "" : `: ${JSON.stringify(detail)}`}`;
  return problem.slice(0, MAX_PROBLEM_LENGTH).toWellFormed();
}

/** Why a value does not fit, if it does not. */
export async function misfitOf(schema: JsonSchema, value: unknown): Promise<string | undefined> {
  if (isDeeperThan(MAX_DEPTH, value)) return `the value is nested more than ${MAX_DEPTH} levels deep`;
  try {
    const validate = await compile(schema);
    // As it will be stored: a number that is too large for JSON becomes null.
    if (inTime(() => validate(JSON.parse(JSON.stringify(value))))) return undefined;
    return (validate.errors ?? []).slice(0, PROBLEMS_TOLD).map(describe).join("; ");
  } catch (error) {
    return `the value could not be checked: ${causeOf(error)}`;
  }
}
