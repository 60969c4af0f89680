import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import tls from "node:tls";
import { places } from "./places.ts";

const SYSTEM_ROOTS = "/etc/ssl/certs/ca-certificates.crt";
const BUNDLE = join(places.run, "authorities.pem");
const JAVA_STORE = join(places.run, "authorities.jks");
const VARIABLES = [
  "SSL_CERT_FILE",
  "CURL_CA_BUNDLE",
  "GIT_SSL_CAINFO",
  "NODE_EXTRA_CA_CERTS",
  "REQUESTS_CA_BUNDLE",
  "PIP_CERT",
  "CARGO_HTTP_CAINFO",
  "AWS_CA_BUNDLE",
];

/** Returns the variables that have programs trust `authority` beside the usual ones. */
export function trust(authority: string): Record<string, string> {
  const usual = existsSync(SYSTEM_ROOTS) ? readFileSync(SYSTEM_ROOTS, "utf8") : tls.rootCertificates.join("\n");
  const bundle = `${authority}\n${usual}\n`;
  writeFileSync(BUNDLE, bundle);
  writeFileSync(JAVA_STORE, javaStore(bundle));
  return {
    ...Object.fromEntries(VARIABLES.map((name) => [name, BUNDLE])),
    JAVA_TOOL_OPTIONS: `-Djavax.net.ssl.trustStore="${JAVA_STORE}"`,
  };
}

function unsigned(value: number, bytes: 2 | 4): Buffer {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

const javaText = (text: string) => [unsigned(text.length, 2), Buffer.from(text)];

/** Java reads no PEM, and may be installed later, so its `keytool` is not at hand. This is its JKS format. */
function javaStore(bundle: string): Buffer {
  const [MAGIC, VERSION, TRUSTED_CERTIFICATE, NO_DATE] = [0xfeedfeed, 2, 2, Buffer.alloc(8)];
  const certificates = [...bundle.matchAll(/-BEGIN CERTIFICATE-+([^-]+)/g)];
  const entries = certificates.flatMap(([, base64 = ""], index) => {
    const der = Buffer.from(base64, "base64");
    const head = [unsigned(TRUSTED_CERTIFICATE, 4), ...javaText(`authority-${index}`), NO_DATE];
    return [...head, ...javaText("X.509"), unsigned(der.length, 4), der];
  });
  const store = Buffer.concat([unsigned(MAGIC, 4), unsigned(VERSION, 4), unsigned(certificates.length, 4), ...entries]);
  // The format's checksum, under the password that every Java's own store has.
  const password = Buffer.from("changeit", "utf16le").swap16();
  return Buffer.concat([store, createHash("sha1").update(password).update("Mighty Aphrodite").update(store).digest()]);
}
