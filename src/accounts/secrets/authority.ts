import { createPrivateKey, webcrypto } from "node:crypto";
import { isIP } from "node:net";
import { createSecureContext, type SecureContext } from "node:tls";
import { ALGORITHM, DAY_MS, keptIdentity, newKeys, pemOf, type Store, validFor } from "./identity.ts";

type Authority = Awaited<ReturnType<typeof load>>;

const KEPT_CERTIFICATES = 1000;

const loaded = new WeakMap<Store["db"], Promise<Authority>>();

/**
 * Signs the certificates with which the gateway stands in for the hosts of host-bound secrets. Only sandboxes trust it.
 * It is made on first use, and kept, since a sandbox outlives the server.
 */
export function authorityOf(store: Store): Promise<Authority> {
  const authority = loaded.get(store.db) ?? load(store);
  loaded.set(store.db, authority);
  authority.catch(() => loaded.delete(store.db));
  return authority;
}

async function load(store: Store) {
  const own = await keptIdentity(store, "certificate authority", "Hangar gateway", "authority");
  const issued = new Map<string, Promise<SecureContext>>();

  async function issue(host: string): Promise<SecureContext> {
    const x509 = await import("@peculiar/x509");
    const issuer = new x509.X509Certificate(own.certificate);
    const der = createPrivateKey(own.key).export({ type: "pkcs8", format: "der" });
    const keys = await newKeys();
    const certificate = await x509.X509CertificateGenerator.create({
      subject: "O=Hangar",
      issuer: issuer.subject,
      publicKey: keys.publicKey,
      signingKey: await webcrypto.subtle.importKey("pkcs8", der, ALGORITHM, false, ["sign"]),
      ...validFor(7),
      extensions: [
        new x509.SubjectAlternativeNameExtension([{ type: isIP(host) ? "ip" : "dns", value: host }]),
        new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
        await x509.AuthorityKeyIdentifierExtension.create(issuer.publicKey),
      ],
    });
    return createSecureContext({ key: pemOf(keys.privateKey), cert: certificate.toString("pem") });
  }

  return {
    certificate: own.certificate,

    /** A new one each day, so that none that is kept can expire. */
    identityOf(host: string): Promise<SecureContext> {
      const name = `${Math.floor(Date.now() / DAY_MS)} ${host}`;
      if (issued.size >= KEPT_CERTIFICATES) issued.clear();
      const identity = issued.get(name) ?? issue(host);
      issued.set(name, identity);
      return identity;
    },
  };
}
