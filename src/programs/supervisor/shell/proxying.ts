import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { places } from "../places.ts";
import { PROXIED_FETCH } from "./proxied-fetch.ts";
import type { Variables } from "./script.ts";

const FETCH_FILE = join(places.run, "proxied-fetch.cjs");

/** Enough for most programs: curl, git, npm, pnpm, pip, go, cargo, and Node.js from 22.21. */
export function proxyVariables(url: string): Variables {
  const proxy = { HTTP_PROXY: url, HTTPS_PROXY: url, NO_PROXY: "localhost,127.0.0.1,::1" };
  const lowerCase = Object.fromEntries(Object.entries(proxy).map(([name, value]) => [name.toLowerCase(), value]));
  return { ...proxy, ...lowerCase, NODE_USE_ENV_PROXY: "1" };
}

/** Those, and the variables of the programs that heed only their own. */
export function proxyEveryTool(url: string): Variables {
  writeFileSync(FETCH_FILE, PROXIED_FETCH);
  return {
    ...proxyVariables(url),
    YARN_HTTP_PROXY: url,
    YARN_HTTPS_PROXY: url,
    NODE_OPTIONS: `--require "${FETCH_FILE}"`,
    JAVA_TOOL_OPTIONS: javaOptions(new URL(url)),
  };
}

function javaOptions({ hostname, port }: URL): string {
  const properties = {
    "http.proxyHost": hostname,
    "http.proxyPort": port,
    "https.proxyHost": hostname,
    "https.proxyPort": port,
    "http.nonProxyHosts": "localhost|127.0.0.1|[::1]",
    // From 3.9, Maven heeds the above only if told to. Maven 4 has another name for that.
    "aether.connector.http.useSystemProperties": true,
    "aether.transport.apache.useSystemProperties": true,
  };
  return Object.entries(properties)
    .map(([name, value]) => `-D${name}=${value}`)
    .join(" ");
}
