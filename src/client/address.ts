import { invalidArgument } from "./error.ts";

export function baseOf(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !/^https?:$/.test(parsed.protocol) || parsed.username || parsed.password) {
    throw invalidArgument("The server's address must be like http://127.0.0.1:3000, with no user or password in it.");
  }
  return parsed.origin + parsed.pathname.replace(/\/*(api\/v1\/*)?$/, "");
}

/** A URL drops these steps, however they are escaped, so that deleting the file `..` would delete its agent. */
function step(text: string): string {
  if (/^\.{0,2}$/.test(text)) throw invalidArgument(`An id, or a step of a path, cannot be "${text}".`);
  return encodeURIComponent(text);
}

const filePath = (path: string) =>
  path
    .replace(/^\/+|\/+$/g, "")
    .split(/\/+/)
    .map(step)
    .join("/");

/** Fills in a path such as `/agents/{agentId}`. */
export function addressOf(template: string, params: Record<string, string> = {}, query: object = {}): string {
  const path = template.replace(/\{(.+?)\}/g, (_, name) => (name === "*" ? filePath : step)(params[name] ?? ""));
  const given = Object.entries(query)
    .flatMap(([name, values]) => [values].flat().map((value): [string, string] => [name, value]))
    .filter(([, value]) => value !== undefined);
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}
