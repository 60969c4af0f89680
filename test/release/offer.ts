import { execFile } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { z } from "zod";
import { sha256 } from "../../src/platform/ids.ts";

/* What a version of Hangar offers its users, as data. It is written down for a release, and made anew for today's code. */

const mapValues = (table, change) =>
  Object.fromEntries(Object.entries(table ?? {}).map(([name, value]) => [name, change(value)]));

/** Without the prose, which may change. */
const bare = (schema) =>
  JSON.parse(
    JSON.stringify(schema, (name, value) => (name === "description" && typeof value === "string" ? undefined : value)),
  );

function operationOf({ parameters = [], requestBody, responses }) {
  const query = parameters.filter((parameter) => parameter.in !== "path");
  const properties = Object.fromEntries(query.map(({ name, schema }) => [name, schema]));
  const required = query.filter((parameter) => parameter.required).map(({ name }) => name);
  const bodies = (content) => mapValues(content, ({ schema }) => schema ?? {});
  const replies = Object.entries(responses).flatMap(([status, { content }]) =>
    Object.entries(bodies(content ?? { empty: {} })).map(([type, schema]) => [`${status} ${type}`, schema]),
  );
  const sent = { parameters: { type: "object", properties, required }, ...bodies(requestBody?.content) };
  return bare({ sent, read: Object.fromEntries(replies) });
}

export const operationsIn = ({ paths }) =>
  Object.fromEntries(
    Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => [`${method.toUpperCase()} ${path}`, operationOf(operation)]),
    ),
  );

/** Those that the OpenAPI description leaves out, too. What a parameter is called makes no difference to a caller. */
export const routesOf = ({ routes }) =>
  [
    ...new Set(
      routes.flatMap(({ method, url }) => [method].flat().map((verb) => `${verb} ${url.replace(/:\w+/g, ":")}`)),
    ),
  ].sort();

export function settingsIn(settingsSchema) {
  const { properties, required } = z.toJSONSchema(settingsSchema, { io: "input", unrepresentable: "any" });
  const defaults = JSON.parse(JSON.stringify(settingsSchema.parse({})).replaceAll(process.cwd(), "."));
  for (const [name, value] of Object.entries(defaults)) properties[name].default = value;
  return bare({ type: "object", properties, required });
}

/** Each command, with its aliases, arguments and flags, such as `agents create --name <>`. */
export async function commandsIn(root) {
  const hook = pathToFileURL(join(import.meta.dirname, "list-commands.js")).href;
  const { stdout } = await promisify(execFile)(process.execPath, ["--import", hook, join(root, "bin/hangar.js")]);
  return JSON.parse(stdout).sort();
}

function exportsOf(file): string[] {
  const code = readFileSync(file, "utf8");
  const all = (pattern) => [...code.matchAll(pattern)].map(([, found]) => found);
  return [
    ...all(/^export (?:async )?(?:type|interface|const|function|class) (\w+)/gm),
    ...all(/^export (?:type )?\{([^}]*)\}/gm).flatMap((names) => names.match(/\w+(?=\s*(,|$))/g)),
    ...all(/^export (?:type )?\* from "(.*)"/gm).flatMap((path) => exportsOf(join(dirname(file), path))),
  ];
}

const membersOf = (value, at) =>
  typeof value === "object"
    ? Object.entries(value).flatMap(([name, inner]) => membersOf(inner, `${at}.${name}`))
    : [at];

/** The package's entry points, what the client exports, and every call on a client. */
export function clientIn(root, client) {
  const { exports, bin } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  return [
    ...Object.keys(exports).map((path) => `entry ${path}`),
    ...Object.keys(bin).map((name) => `command ${name}`),
    ...Object.keys(client).map((name) => `value ${name}`),
    ...exportsOf(join(root, "src/client/index.ts")).map((name) => `export ${name}`),
    ...membersOf(client.createClient({ url: "http://localhost", token: "unused" }), "client"),
  ].sort();
}

export function migrationsIn(root) {
  const folder = join(root, "src/platform/migrations");
  return readdirSync(folder)
    .sort()
    .map((name) => `${name} ${sha256(readFileSync(join(folder, name), "utf8"))}`);
}
