import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { REPOSITORY_URL } from "../../sandbox/link/processes.ts";
import type { Binding } from "../../sandbox/link/protocol.ts";
import { places } from "./places.ts";
import { proxyVariables, startProxy } from "./proxy.ts";
import { trust } from "./trust.ts";
import type { Uplink } from "./uplink.ts";

export type Shell = Awaited<ReturnType<typeof createShell>>;

const SHELL_FILE = join(places.run, "shell.sh");

/** The environment of every command, whether the harness runs it or the server. */
export async function createShell(uplink: Uplink) {
  const proxyUrl = await startProxy(uplink);

  async function networkVariables({ proxied, authority }: Binding): Promise<Record<string, string>> {
    // A proxy of the shell's own, since the harness has started already, and would not trust the authority.
    if (authority) return { ...proxyVariables(await startProxy(uplink, true)), ...trust(authority) };
    if (proxied) return {};
    return { GIT_CONFIG_COUNT: "1", GIT_CONFIG_KEY_0: `http.${REPOSITORY_URL}.proxy`, GIT_CONFIG_VALUE_0: proxyUrl };
  }

  return {
    /** What is known before the sandbox has an agent. */
    environment: commandEnvironment(proxyUrl),

    /** Writes the rest into the file that each new bash reads, which costs the harness no restart. */
    async bind(binding: Binding, privateVariables: string[]) {
      const script = shellScript(binding, await networkVariables(binding), privateVariables);
      writeFileSync(SHELL_FILE, script, { mode: 0o600 });
    },
  };
}

const commandEnvironment = (proxyUrl: string): NodeJS.ProcessEnv => ({
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("HANGAR_SANDBOX_"))),
  ...proxyVariables(proxyUrl),
  BASH_ENV: SHELL_FILE,
});

const quote = (value: string) => `'${value.replaceAll("'", `'\\''`)}'`;

function shellScript({ secrets, proxied }: Binding, network: Record<string, string>, privateVariables: string[]) {
  return [
    // Once is enough: read again by a nested script, this would undo what its caller had set.
    ["unset BASH_ENV", ...privateVariables].join(" "),
    ...(proxied ? [] : ["unset HTTP_PROXY HTTPS_PROXY http_proxy https_proxy"]),
    ...[...Object.entries(network), ...secrets].map(([name, value]) => `export ${name}=${quote(value)}`),
    "",
  ].join("\n");
}
