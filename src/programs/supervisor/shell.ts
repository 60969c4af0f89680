import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { REPOSITORY_URL } from "../../sandbox/link/processes.ts";
import type { Binding } from "../../sandbox/link/protocol.ts";
import { places } from "./places.ts";
import { startProxy } from "./proxy.ts";
import { setClock } from "./shell/clock.ts";
import { prepareHome } from "./shell/home.ts";
import { proxyEveryTool, proxyVariables } from "./shell/proxying.ts";
import { merged, shellScript, type Variables } from "./shell/script.ts";
import { trust } from "./trust.ts";
import type { Uplink } from "./uplink.ts";

export type Shell = Awaited<ReturnType<typeof createShell>>;

const SHELL_FILE = join(places.run, "shell.sh");

/** The environment of every command, whether the harness runs it or the server. */
export async function createShell(uplink: Uplink) {
  const proxyUrl = await startProxy(uplink);

  async function networkVariables({ proxied, authority }: Binding): Promise<Variables> {
    // A proxy of the shell's own, since the harness has started already, and would not trust the authority.
    if (authority) return merged(proxyEveryTool(await startProxy(uplink, true)), trust(authority));
    if (proxied) return proxyEveryTool(proxyUrl);
    return { GIT_CONFIG_COUNT: "1", GIT_CONFIG_KEY_0: `http.${REPOSITORY_URL}.proxy`, GIT_CONFIG_VALUE_0: proxyUrl };
  }

  return {
    /** What is known before the sandbox has an agent. */
    environment: commandEnvironment(proxyUrl),

    /** Writes the rest into the file that each new bash reads, which costs the harness no restart. */
    async bind(binding: Binding, privateVariables: string[]) {
      const variables = merged(
        prepareHome(),
        setClock(binding.timeZone ?? "UTC"),
        await networkVariables(binding),
        Object.fromEntries(binding.secrets),
        binding.env ?? {},
      );
      const script = shellScript(variables, [...privateVariables, ...Object.keys(proxyVariables(proxyUrl))]);
      writeFileSync(SHELL_FILE, script, { mode: 0o600 });
    },
  };
}

const commandEnvironment = (proxyUrl: string): NodeJS.ProcessEnv => ({
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("HANGAR_SANDBOX_"))),
  ...proxyVariables(proxyUrl),
  // Without the home folder: what an agent installs must not stand in for the harness or its helpers.
  PATH: [process.env.PATH, process.env.HANGAR_SANDBOX_HARNESS_PATH].filter(Boolean).join(":"),
  TZ: "UTC",
  BASH_ENV: SHELL_FILE,
});
