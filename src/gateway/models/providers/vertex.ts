import type { AuthClient } from "google-auth-library";
import type { Dispatcher } from "undici";
import { HangarError, messageOf } from "../../../platform/errors.ts";
import { sha256 } from "../../../platform/ids.ts";
import { gemini, signCalls } from "../apis/gemini.ts";
import { messages } from "../apis/messages.ts";
import { type Json, objectOf, objectsIn, only, parseObject, textOf } from "../json.ts";
import { createRecent } from "../recent.ts";
import type { Provider, Route, SignedCall } from "./provider.ts";

interface ServiceAccount {
  email: string;
  key: string;
  tokenUrl: string;
}

const SCOPE = "https://www.googleapis.com/auth/cloud-platform";
const TOKEN_URL = "https://oauth2.googleapis.com/token";
const TOKEN_DEADLINE_MS = 30_000;

/** Only this kind of credential: the others can name files to read and programs to run. */
export function readServiceAccount(text: string): ServiceAccount | undefined {
  const file = parseObject(text.replace(/^\ufeff/, "")) ?? {};
  const [email, key] = [textOf(file.client_email), textOf(file.private_key)];
  if (!email || !key.includes("PRIVATE KEY")) return undefined;
  return { email, key, tokenUrl: textOf(file.token_uri) || TOKEN_URL };
}

/** A client keeps its token until shortly before that runs out. Each is made for one way out, which it then uses. */
const clients = new WeakMap<Dispatcher, ReturnType<typeof createRecent<AuthClient>>>();

async function clientFor(account: ServiceAccount, dispatcher: Dispatcher): Promise<AuthClient> {
  const [{ JWT }, { fetch }] = await Promise.all([import("google-auth-library"), import("undici")]);
  const known = clients.get(dispatcher) ?? createRecent<AuthClient>(1000);
  clients.set(dispatcher, known);
  const id = sha256(JSON.stringify(account));
  const fetchImplementation = (_: unknown, { body }: { body: URLSearchParams }) =>
    fetch(account.tokenUrl, {
      method: "POST",
      body,
      dispatcher,
      redirect: "error",
      signal: AbortSignal.timeout(TOKEN_DEADLINE_MS),
    });
  const transporterOptions = { fetchImplementation: fetchImplementation as unknown as typeof globalThis.fetch };
  return (
    known.get(id) ??
    known.set(id, new JWT({ email: account.email, key: account.key, scopes: SCOPE, transporterOptions }))
  );
}

async function authorize(account: ServiceAccount, { dispatcher }: SignedCall) {
  try {
    const { token } = await (await clientFor(account, dispatcher)).getAccessToken();
    return { authorization: `Bearer ${token}` };
  } catch (error) {
    const status = Number(Object(error).status);
    const isPassing = status === 429 || status >= 500 || (!status && "config" in Object(error));
    const reason = messageOf(error).slice(0, 300);
    throw new HangarError(isPassing ? 502 : 401, "no_token", `Google gave no token for ${account.email}: ${reason}.`);
  }
}

function hostOf(location: string): string {
  if (location === "global") return "aiplatform.googleapis.com";
  return ["us", "eu"].includes(location)
    ? `aiplatform.${location}.rep.googleapis.com`
    : `${location}-aiplatform.googleapis.com`;
}

/** The model is in the address and the version in the body, and what Vertex AI lacks must not be asked for. */
const prepareForClaude: Route["prepare"] = ({ body, headers }) => {
  body.anthropic_version = "vertex-2023-10-16";
  delete headers["anthropic-version"];
  for (const tool of objectsIn(body.tools)) delete tool.eager_input_streaming;
  const betas = headers["anthropic-beta"]
    ?.split(",")
    .filter((beta) => !/^(structured-outputs|prompt-caching)/.test(beta));
  if (betas?.length) headers["anthropic-beta"] = betas.join(",");
  else delete headers["anthropic-beta"];
};

/** Unlike the Gemini API, it refuses ids on calls and their results. */
function prepareForGemini(body: Json, name: string): void {
  signCalls(body, name);
  for (const part of objectsIn(body.contents).flatMap(({ parts }) => objectsIn(parts))) {
    if (part.functionCall) part.functionCall = only(part.functionCall, ["name", "args"]);
    delete objectOf(part.functionResponse).id;
  }
}

export const vertex: Provider = {
  id: "google-vertex",
  name: "Google Vertex AI",
  aliases: ["Vertex", "Vertex AI"],
  settings: {
    PROJECT: "GOOGLE_VERTEX_PROJECT",
    SERVICE_ACCOUNT: "GOOGLE_APPLICATION_CREDENTIALS",
    LOCATION: "GOOGLE_VERTEX_LOCATION",
    BASE_URL: "GOOGLE_VERTEX_BASE_URL",
  },
  needs: [["SERVICE_ACCOUNT"], ["PROJECT"]],
  preferred: "gemini-3.5-flash",

  route({ SERVICE_ACCOUNT = "", PROJECT, LOCATION = "global", BASE_URL }, name, entry) {
    const account = readServiceAccount(SERVICE_ACCOUNT);
    if (!account || (entry && !/^(claude|gemini)/.test(entry.id))) return undefined;
    const base = BASE_URL?.replace(/\/v1$/, "") ?? `https://${hostOf(LOCATION)}`;
    const publishers = `${base}/v1/projects/${PROJECT}/locations/${LOCATION}/publishers`;
    const model = encodeURIComponent(name.replace(/@default$/, "")).replace("%40", "@");
    const common = { authorize: (call: SignedCall) => authorize(account, call) };
    return name.startsWith("claude")
      ? {
          ...common,
          api: messages,
          url: `${publishers}/anthropic/models/${model}:streamRawPredict`,
          prepare: prepareForClaude,
        }
      : {
          ...common,
          api: gemini,
          url: `${publishers}/google/models/${model}:streamGenerateContent?alt=sse`,
          prepare: ({ body }) => prepareForGemini(body, name),
        };
  },
};
