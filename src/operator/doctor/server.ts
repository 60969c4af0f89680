import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer, isIPv6 } from "node:net";
import { isLoopback } from "../../platform/addresses.ts";
import { codeOf } from "../../platform/errors.ts";
import { packagePath } from "../../platform/paths.ts";
import type { Settings } from "../../platform/settings.ts";
import { isServing } from "../installation.ts";
import { type Finding, ok, problem, warning } from "./finding.ts";

const SUBJECT = "Server";
const DEADLINE_MS = 10_000;
const LOOPBACK_FOR: Record<string, string> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

export async function checkServer(settings: Settings): Promise<Finding[]> {
  const findings = [isServing(settings) ? await checkHealth(settings) : await checkPort(settings)];
  if (!existsSync(packagePath("dist/web"))) findings.push(warning("Pages", "They are not built. Run: npm run build"));

  const url = settings.HANGAR_PUBLIC_URL ? new URL(settings.HANGAR_PUBLIC_URL) : undefined;
  if (url?.protocol === "http:" && !isLoopback(url.hostname)) {
    findings.push(warning("Public URL", "Tokens travel unencrypted. Put a TLS proxy in front, and use https://."));
  }
  if (url?.protocol === "https:" && settings.HANGAR_TRUSTED_PROXIES.length === 0) {
    const text = "All callers seem to come from the proxy, and share its rate limits. Set HANGAR_TRUSTED_PROXIES.";
    findings.push(warning("Public URL", text));
  }
  return findings;
}

async function checkHealth({ HANGAR_HOST: given, HANGAR_PORT: port }: Settings): Promise<Finding> {
  if (port === 0) return ok(SUBJECT, "It is running, on a port of its own choice.");
  const host = LOOPBACK_FOR[given] ?? given;
  const url = `http://${isIPv6(host) ? `[${host}]` : host}:${port}`;
  const reply = await fetch(`${url}/api/health`, { signal: AbortSignal.timeout(DEADLINE_MS) }).catch(() => undefined);
  if (reply?.ok) return ok(SUBJECT, `It answers at ${url}.`);
  return problem(
    SUBJECT,
    reply
      ? `It answers ${reply.status} at ${url}, and cannot create agents. See Runtime below, and its log.`
      : `It is running, but does not answer at ${url}. It may still be starting: read its log, and check HANGAR_PORT.`,
  );
}

async function checkPort({ HANGAR_HOST: host, HANGAR_PORT: port }: Settings): Promise<Finding> {
  const probe = createServer();
  try {
    await once(probe.listen(port, host), "listening");
    return ok(SUBJECT, `It is not running, and ${host}:${port} is free.`);
  } catch (error) {
    return problem(
      SUBJECT,
      `It cannot listen on ${host}:${port} (${codeOf(error)}). Stop what uses it, or change HANGAR_HOST or HANGAR_PORT.`,
    );
  } finally {
    probe.close();
  }
}
