import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import tls from "node:tls";
import { places } from "./places.ts";

const SYSTEM_ROOTS = "/etc/ssl/certs/ca-certificates.crt";
const BUNDLE = join(places.run, "authorities.pem");
const VARIABLES = [
  ...["SSL_CERT_FILE", "CURL_CA_BUNDLE", "GIT_SSL_CAINFO"],
  ...["NODE_EXTRA_CA_CERTS", "REQUESTS_CA_BUNDLE", "PIP_CERT"],
];

/** Returns the variables that have programs trust `authority` beside the usual ones. */
export function trust(authority: string): Record<string, string> {
  const usual = existsSync(SYSTEM_ROOTS) ? readFileSync(SYSTEM_ROOTS, "utf8") : tls.rootCertificates.join("\n");
  writeFileSync(BUNDLE, `${authority}\n${usual}\n`);
  return Object.fromEntries(VARIABLES.map((name) => [name, BUNDLE]));
}
