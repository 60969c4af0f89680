import { createHash, createHmac, generateKeyPairSync, randomUUID } from "node:crypto";
import { jwtVerify } from "jose";

export const KEY = "provider-key-93d1b7c04e6a5f82";
export const AWS = {
  id: "AKIAIOSFODNN7HANGAR1",
  secret: "aws/secret+8c2f61d94b07",
  session: "aws-session-5e1a",
  region: "eu-west-1",
};

const hash = (data) => createHash("sha256").update(data).digest("hex");
const hmac = (key, data) => createHmac("sha256", key).update(data).digest();
const uriEncoded = (text) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);

/** Signature Version 4, step by step as AWS describes it. Every service but S3 has its path encoded a second time. */
export function hasAwsSignature({ method, url, headers }, body) {
  const given = /^AWS4-HMAC-SHA256 Credential=(\w+)\/(\S+), SignedHeaders=(\S+), Signature=(\w+)$/.exec(
    headers.authorization,
  );
  if (!given) return false;
  const [, id, scope, signed, signature] = given;
  const time = headers["x-amz-date"];
  const names = signed.split(";");
  const lines = names.map((name) => `${name}:${headers[name].trim()}\n`).join("");
  const canonical = [method, url.split("/").map(uriEncoded).join("/"), "", lines, signed, hash(body)].join("\n");
  const key = scope.split("/").reduce(hmac, `AWS4${AWS.secret}`);
  return (
    id === AWS.id &&
    scope === `${time.slice(0, 8)}/${AWS.region}/bedrock/aws4_request` &&
    headers["x-amz-security-token"] === AWS.session &&
    ["host", "x-amz-date", "x-amz-security-token"].every((name) => names.includes(name)) &&
    hmac(key, ["AWS4-HMAC-SHA256", time, scope, hash(canonical)].join("\n")).toString("hex") === signature
  );
}

let pair;

/** Google's token endpoint, for one service account. */
export function createGoogle() {
  pair ??= generateKeyPairSync("rsa", { modulusLength: 2048 });
  const email = "agents@shop-1234.iam.gserviceaccount.com";
  const tokens = [];
  return {
    tokens,
    keyFile: (origin, client_email = email) =>
      JSON.stringify({
        type: "service_account",
        project_id: "shop-1234",
        client_email,
        private_key: pair.privateKey.export({ type: "pkcs8", format: "pem" }),
        token_uri: `${origin}/token`,
      }),

    async exchange(body) {
      const form = new URLSearchParams(body);
      const checks = { issuer: email, audience: "https://oauth2.googleapis.com/token", algorithms: ["RS256"] };
      const verified = await jwtVerify(form.get("assertion"), pair.publicKey, checks).catch(() => undefined);
      const isGranted =
        form.get("grant_type") === "urn:ietf:params:oauth:grant-type:jwt-bearer" &&
        verified?.payload.scope === "https://www.googleapis.com/auth/cloud-platform";
      if (!isGranted) return [400, { error: "invalid_grant", error_description: "Invalid grant: account not found" }];
      tokens.push(`ya29.${randomUUID()}`);
      return [200, { access_token: tokens.at(-1), expires_in: 3599, token_type: "Bearer" }];
    },
  };
}
