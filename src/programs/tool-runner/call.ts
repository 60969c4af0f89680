import crypto from "node:crypto";
import { Socket } from "node:net";
import { json } from "node:stream/consumers";
import axios from "axios";
import _ from "lodash";
import { type CodeCall, compile, lineOf, type Outcome, SCOPE } from "../../sandbox/link/calls.ts";
import { useRelay } from "./network.ts";

/* The program of one call's process. It reads the call from descriptor 3, and writes the outcome there. */

const BUILT_IN = ["buffer", "crypto", "http", "https", "path", "querystring", "stream", "url", "util", "zlib"];
const MAX_DETAIL = 500;

function requireAllowed(name: string): unknown {
  if (name === "axios") return axios;
  if (name === "lodash") return _;
  if (BUILT_IN.includes(name.replace(/^node:/, ""))) return require(name);
  throw new Error(`Tool code cannot require "${name}". It has axios, lodash, ${BUILT_IN.join(", ")}.`);
}

const isResponse = (value: object) => ["data", "status", "headers", "config", "request"].every((key) => key in value);

/** A whole axios response stands for its body: the rest is circular, and holds the request's credentials. */
function plain(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (original instanceof Uint8Array) return Buffer.from(original).toString("base64");
  if (typeof value === "bigint") return String(value);
  return _.isObject(value) && isResponse(value) ? plain.call(value as typeof this, "data", Object(value).data) : value;
}

function describe(error: unknown): string {
  if (!(error instanceof Error)) return typeof error === "string" ? error : JSON.stringify(error, plain);
  const body = axios.isAxiosError(error) && error.response?.data;
  const said = body && (typeof body === "string" || Buffer.isBuffer(body) ? String(body) : JSON.stringify(body));
  const line = lineOf(error);
  return `${error.name}${line ? ` at line ${line}` : ""}: ${error.message}${said && said.length <= MAX_DETAIL ? `: ${said}` : ""}`;
}

const channel = new Socket({ fd: 3, allowHalfOpen: true });

function finish(outcome: Outcome) {
  if (!channel.writableEnded) channel.end(JSON.stringify(outcome, plain));
}

const fail = (error: unknown) => finish({ error: `threw ${describe(error)}` });

async function run() {
  const { code, scope } = (await json(channel.iterator({ destroyOnReturn: false }))) as CodeCall;
  const names = { ...scope, axios, _, crypto, require: requireAllowed };
  finish({ result: (await compile(code)(...SCOPE.map((name) => names[name]))) ?? null });
}

useRelay(Number(process.argv[1]));
process.on("uncaughtException", fail).on("unhandledRejection", fail);
process.on("beforeExit", () => finish({ error: "waited for a promise that can never settle" }));
run().catch(fail);
