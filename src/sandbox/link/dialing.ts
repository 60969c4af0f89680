/* How a supervisor on Swarm reaches the server: a WebSocket over TLS, through a socket that its node's relay relays. */

export const RELAY_FOLDER = "/run/relay";
export const RELAY_SOCKET = `${RELAY_FOLDER}/link.sock`;

/** The one Swarm secret of a sandbox or a node relay, as JSON. */
export const SECRET_NAME = "hangar";
export const SECRET_FILE = `/run/secrets/${SECRET_NAME}`;

export const LINK_PATH = "/link";
/** On the answer to a dial: the credential for the next one. */
export const NEXT_CREDENTIAL = "x-hangar-next-credential";
/** Above all that the link's flow control lets a peer write at once. */
export const MAX_MESSAGE_BYTES = 16 * 1024 * 1024;

export interface SandboxSecret {
  /** Good for the first dial alone. */
  credential: string;
  serverCertificate: string;
}

export interface NodeRelaySecret {
  own: { key: string; certificate: string };
  serverCertificate: string;
  port: number;
  listener: { host: string; port: number };
}

/** Trusts one certificate and no other, so the name in it does not matter. */
export const pinnedTo = (certificate: string) => ({ ca: certificate, checkServerIdentity: () => undefined });
