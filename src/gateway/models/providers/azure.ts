import { chat } from "../apis/chat.ts";
import { responses } from "../apis/responses.ts";
import { keyIn, naming, type Provider } from "./provider.ts";

/** The catalog also lists other makers' models on Azure, which it serves at other addresses. */
const OPENAI_MODEL = /^(gpt-|o\d|codex)/;

/** A model goes by the name of its deployment. A dated `api_version` chooses the older Chat Completions. */
export const azure: Provider = {
  id: "azure",
  name: "Azure OpenAI",
  settings: { API_KEY: "AZURE_OPENAI_API_KEY", BASE_URL: "AZURE_OPENAI_ENDPOINT" },
  needs: [["API_KEY"], ["your_resource_name", "BASE_URL"]],
  otherNames: /^\w[\w.-]{0,63}$/,

  route(fields, name, entry) {
    const { API_KEY, BASE_URL, your_resource_name, api_version = "v1", deployment_id: deployment = name } = fields;
    const resource = BASE_URL?.replace(/\/openai(\/v1)?$/, "") ?? `https://${your_resource_name}.openai.azure.com`;
    const authorize = keyIn("api-key", API_KEY);
    if (api_version !== "v1") {
      return {
        api: chat,
        url: `${resource}/openai/deployments/${encodeURIComponent(deployment)}/chat/completions?api-version=${api_version}`,
        // Its reasoning models refuse `max_tokens`, and its older versions the field that replaces it.
        prepare: ({ body }) => Object.assign(body, { model: name, max_tokens: undefined }),
        authorize,
        isPlain: true,
      };
    }
    if (entry && !fields.deployment_id && !OPENAI_MODEL.test(entry.id)) return undefined;
    return { api: responses, url: `${resource}/openai/v1/responses`, prepare: naming(deployment), authorize };
  },
};
