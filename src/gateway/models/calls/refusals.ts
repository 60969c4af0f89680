import { retryAfterMs } from "../../../platform/backoff.ts";
import { objectOf, parseJson, textOf } from "../json.ts";
import type { Endpoint } from "../model.ts";

export interface Refusal {
  /**
   * - `busy`: the same call may work soon.
   * - `spent`: it will not until someone pays, or the day is over.
   * - `overflow`: the request is too large.
   * - `invalid`: something in the request is wrong.
   * - `denied`: no other request would do better.
   */
  kind: "busy" | "spent" | "overflow" | "invalid" | "denied";
  status: number;
  /** For people. */
  fault: string;
  /** All that the provider said. */
  text: string;
  /** How long it asks us to wait. */
  waitMs?: number | undefined;
}

const MAX_WORDS = 500;

const OVERFLOW = [
  /context[ _-]?(length|window|size|limit)/i,
  /(prompt|input|request|messages?) (is |are )?too (long|large)|request_too_large|request entity too large/i,
  /input token count.*exceeds|maximum prompt length|max_model_len|reduce the length of the messages/i,
  /token limit|exceeds? (the )?(configured )?limit of \d+ tokens|`inputs` tokens/i,
];
/** With a 429, for a request that is larger than a whole minute's allowance. */
const OVER_ALLOWANCE = /request too large/i;
const SPENT = [
  /insufficient[_ ](quota|credits|balance|funds)|credit balance|billing[_ ](hard[_ ]limit|not[_ ]active)/i,
  /per[ _]?day|daily (quota|limit)|UsageLimitError|(spend(ing)?|usage) limit|budget has been exceeded/i,
];
/** Google words a limit for the minute as OpenAI does a spent quota, but adds when to try again. */
const OUT_OF_QUOTA = /exceeded your current quota|quota (is |has been )?(exhausted|used up)/i;
const RETRY_DELAY = /retryDelay\W+([\d.]+)s|(?:try again|retry) (?:in|after) ([\d.]+) ?s/i;
/** Some servers answer 500 to a request that they cannot take. */
const BAD_FILE =
  /(image|picture|pdf|audio).{0,60}(not supported|invalid|unsupported)|(invalid|unsupported|failed to (load|decode|process)).{0,20}(image|pdf)/i;

const STATUS_OF_CODE: [RegExp, number][] = [
  [/rate.?limit|too.many.requests|resource.exhausted|throttl/i, 429],
  [/overloaded|unavailable|server.?error|api_error|internal|time.?out|try again/i, 503],
  [/authentication|unauthori[sz]ed|invalid.api.key/i, 401],
];

const matchesAny = (patterns: RegExp[], text: string) => patterns.some((pattern) => pattern.test(text));

export function kindOf(status: number, text: string): Refusal["kind"] {
  const isSpent = matchesAny(SPENT, text) || (OUT_OF_QUOTA.test(text) && !/retryDelay|PerMinute/.test(text));
  if (status === 402 || (isSpent && status < 500)) return "spent";
  if (status === 429) return OVER_ALLOWANCE.test(text) ? "overflow" : "busy";
  if (status < 400 || [401, 403, 404, 405].includes(status)) return "denied";
  if (status === 413 || matchesAny(OVERFLOW, text)) return "overflow";
  if (status >= 500 && BAD_FILE.test(text)) return "invalid";
  if (status === 501 || status === 505) return "denied";
  return status >= 500 || [408, 409, 424, 425].includes(status) ? "busy" : "invalid";
}

function errorIn(text: string) {
  const body = objectOf([parseJson(text)].flat()[0]);
  return typeof body.error === "string" ? { message: body.error } : { ...body, ...objectOf(body.error) };
}

/** What a person needs of an error's body, which may be JSON of many shapes, or a web page. */
function wordsIn(text: string): string {
  const error: Record<string, unknown> = errorIn(text);
  const said = error.message ?? error.Message ?? error.detail ?? text;
  // OpenRouter keeps the words of the provider behind it apart.
  const words = [typeof said === "string" ? said : JSON.stringify(said), textOf(objectOf(error.metadata).raw)].join(
    " ",
  );
  const page = words.slice(0, 20_000).replace(/<(script|style)\b.*?<\/\1>/gis, "");
  const plain = /^\s*</.test(words) ? `a web page: ${page.replace(/<[^<>]*>/g, " ")}` : words;
  return plain.replace(/\s+/g, " ").trim().slice(0, MAX_WORDS);
}

/** The status that an error would have had, had it not come with a 200. One that is no error at all keeps the 200. */
function statusIn(text: string): number {
  const { code, status, type, message } = errorIn(text) as Record<string, unknown>;
  const given = [code, status].map(Number).find((number) => number >= 400 && number < 600);
  const words = [code, status, type, message].join(" ");
  return given ?? STATUS_OF_CODE.find(([pattern]) => pattern.test(words))?.[1] ?? (message ? 400 : 200);
}

export function refusalOf(endpoint: Endpoint, answered: number, body: string, askedMs?: number): Refusal {
  const text = endpoint.secrets.reduce((masked, secret) => masked.replaceAll(secret, "[secret]"), body);
  const status = answered === 200 ? statusIn(text) : answered;
  const kind = kindOf(status, text);
  const what = status === answered ? status : "with an error";
  const setting = settingToCheck(endpoint, status, text);
  const [, delay = undefined, asked = delay] = RETRY_DELAY.exec(text) ?? [];
  return {
    kind,
    status,
    fault: `The model answered ${what}: ${wordsIn(text) || "no reason"}${setting ? ` (check ${setting})` : ""}`,
    text,
    waitMs: askedMs ?? retryAfterMs(asked),
  };
}

function settingToCheck({ keySetting, urlSetting }: Endpoint, status: number, text: string): string | undefined {
  if (status === 401 || status === 403 || text.includes("API_KEY_INVALID")) return keySetting;
  if (status === 404) return `the model's name and ${urlSetting}`;
  return status < 400 || status === 405 ? urlSetting : undefined;
}

/** A refusal of the gateway's own, or a failure to hear from the provider at all. */
export const ownRefusal = (kind: Refusal["kind"], fault: string, status = kind === "busy" ? 502 : 400): Refusal => ({
  kind,
  status,
  fault,
  text: "",
});
