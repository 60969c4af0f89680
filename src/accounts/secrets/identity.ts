import { KeyObject, webcrypto } from "node:crypto";
import { recall, rememberIfNew } from "../../platform/database.ts";
import type { Platform } from "../../platform/platform.ts";

export type Store = Pick<Platform, "db" | "vault">;

/** A certificate and its private key, as PEM. */
export interface Identity {
  certificate: string;
  key: string;
}

export const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
export const DAY_MS = 86_400_000;

export const newKeys = () => webcrypto.subtle.generateKey(ALGORITHM, true, ["sign", "verify"]);
export const pemOf = (key: webcrypto.CryptoKey) => String(KeyObject.from(key).export({ type: "pkcs8", format: "pem" }));
export const validFor = (days: number) => ({
  notBefore: new Date(Date.now() - DAY_MS),
  notAfter: new Date(Date.now() + days * DAY_MS),
  signingAlgorithm: ALGORITHM,
});

/** The self-signed identity that is kept, sealed, under `name`. It is made on first use. */
export async function keptIdentity({ db, vault }: Store, name: string, subject: string, role: "authority" | "peer") {
  const cipher = await vault.key(name);
  if (!(await recall(db, name))) {
    const value = cipher.seal([name], JSON.stringify(await selfSigned(subject, role))).toString("base64");
    await rememberIfNew(db, name, value);
  }
  return JSON.parse(cipher.open([name], Buffer.from(String(await recall(db, name)), "base64"))) as Identity;
}

async function selfSigned(subject: string, role: "authority" | "peer"): Promise<Identity> {
  const x509 = await import("@peculiar/x509");
  const keys = await newKeys();
  const powers = [
    new x509.BasicConstraintsExtension(true, 0, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
  ];
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    name: `CN=${subject}`,
    keys,
    ...validFor(20 * 365),
    extensions: [
      ...(role === "authority" ? powers : []),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
    ],
  });
  return { certificate: certificate.toString("pem"), key: pemOf(keys.privateKey) };
}
