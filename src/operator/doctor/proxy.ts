import { dialDirectly } from "../../platform/dial.ts";
import { messageOf } from "../../platform/errors.ts";
import { authorityOf } from "../../platform/hosts.ts";
import { endpointOfProxy, proxiesOf } from "../../platform/proxies.ts";
import type { Settings } from "../../platform/settings.ts";
import { type Finding, ok, problem } from "./finding.ts";

/** Says nothing where no proxy is set. Whether its login is right shows when the models are tried. */
export function checkProxies(settings: Settings): Promise<Finding[]> {
  const { http, https } = proxiesOf(settings);
  const endpoints = [https, http].flatMap((proxy) => (proxy ? endpointOfProxy(proxy) : []));
  const distinct = new Map(endpoints.map((endpoint) => [authorityOf(endpoint), endpoint]));
  return Promise.all(
    [...distinct].map(async ([name, endpoint]) => {
      try {
        (await dialDirectly(endpoint)).destroy();
        return ok("Proxy", `Outside calls go through ${name}.`);
      } catch (error) {
        return problem("Proxy", `${messageOf(error)} Check HTTPS_PROXY and HTTP_PROXY.`);
      }
    }),
  );
}
