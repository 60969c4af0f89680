import { converse } from "../apis/converse.ts";
import { bearer, type Fields, type Provider, type SignedCall } from "./provider.ts";

async function sign(fields: Fields, { url, body }: SignedCall): Promise<Record<string, string>> {
  const [{ SignatureV4 }, { Sha256 }] = await Promise.all([
    import("@smithy/signature-v4"),
    import("@smithy/core/checksum"),
  ]);
  const credentials = {
    accessKeyId: String(fields.ACCESS_KEY_ID),
    secretAccessKey: String(fields.SECRET_ACCESS_KEY),
    ...(fields.SESSION_TOKEN && { sessionToken: fields.SESSION_TOKEN }),
  };
  const signer = new SignatureV4({ service: "bedrock", region: String(fields.REGION), credentials, sha256: Sha256 });
  const { protocol, host, hostname, pathname: path } = new URL(url);
  const headers = { host, "content-type": "application/json" };
  return (await signer.sign({ method: "POST", protocol, hostname, path, headers, body })).headers;
}

export const bedrock: Provider = {
  id: "amazon-bedrock",
  name: "Amazon Bedrock",
  aliases: ["Bedrock", "AWS Bedrock"],
  settings: {
    API_KEY: "AWS_BEARER_TOKEN_BEDROCK",
    REGION: "AWS_REGION",
    ACCESS_KEY_ID: "AWS_ACCESS_KEY_ID",
    SECRET_ACCESS_KEY: "AWS_SECRET_ACCESS_KEY",
    SESSION_TOKEN: "AWS_SESSION_TOKEN",
    BASE_URL: "AWS_ENDPOINT_URL_BEDROCK_RUNTIME",
  },
  needs: [["REGION"], ["API_KEY", "ACCESS_KEY_ID"], ["API_KEY", "SECRET_ACCESS_KEY"]],
  preferred: "global.anthropic.claude-sonnet-4-6",
  otherNames: /^arn:aws[\w-]*:bedrock:[\w.:/-]{1,180}$/,

  route(fields, name, entry) {
    // Some models are served only through another of its APIs.
    if (entry?.api.npm.endsWith("/mantle")) return undefined;
    const base = fields.BASE_URL ?? `https://bedrock-runtime.${fields.REGION}.amazonaws.com`;
    return {
      api: converse,
      url: `${base}/model/${encodeURIComponent(name)}/converse-stream`,
      prepare() {},
      authorize: fields.API_KEY ? bearer(fields.API_KEY) : (call) => sign(fields, call),
    };
  },
};
