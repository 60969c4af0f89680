import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parse as parseEnvFile } from "dotenv";
import { z } from "zod";
import { isHostRule } from "./addresses.ts";
import { describeIssues, SetupError } from "./errors.ts";
import { PROXY_SETTINGS, proxyUrl } from "./proxies.ts";
import { decodeText } from "./text.ts";

const whole = (min: number, max = Number.MAX_SAFE_INTEGER) =>
  z.coerce.number("expected a number").int().min(min).max(max);
const amount = z.coerce.number("expected a number").positive();
const text = z.string().optional();
const flag = z.stringbool().default(false);
const folder = (fallback: string) =>
  z
    .string()
    .default(fallback)
    .transform((path) => resolve(path));
const url = z
  .url({ protocol: /^https?$/, error: "expected an http:// or https:// URL" })
  .transform((value) => value.replace(/\/+$/, ""))
  .optional();
/** Where a platform's API is, unless the operator says otherwise. */
const service = (fallback: string) => url.transform((given) => given ?? fallback);
const list = (fallback: string) =>
  z
    .string()
    .default(fallback)
    .transform((items) =>
      items
        .toLowerCase()
        .split(/[\s,]+/)
        .filter(Boolean),
    );
const hostRules = list("").pipe(
  z.array(z.string().refine(isHostRule, "expected a host name, an address or a range such as 10.0.0.0/8")),
);

/** Every setting, under the name that the operator uses. docs/settings.md explains each. */
export const settingsSchema = z.object({
  HANGAR_HOST: z.string().default("127.0.0.1"),
  HANGAR_PORT: whole(0, 65535).default(3000),
  HANGAR_PUBLIC_URL: url,
  HANGAR_PREVIEW_PORT: whole(0, 65535).optional(),
  HANGAR_PREVIEW_URL: z
    .string()
    .toLowerCase()
    .regex(/^https?:\/\/(\*\.)?[a-z\d.-]+(:\d+)?\/?$/, "expected an origin such as https://*.preview.example.com")
    .transform((origin) => origin.replace(/\/$/, ""))
    .optional(),
  HANGAR_TRUSTED_PROXIES: hostRules,
  HANGAR_DATA_DIR: folder("data"),
  HANGAR_CONFIG_DIR: folder("config"),
  HANGAR_MASTER_KEY: text,
  HANGAR_BOOTSTRAP_TOKEN: z
    .string()
    .regex(/^ha_live_[\w-]{8,200}$/, "expected ha_live_ and then 8 to 200 letters, digits, - or _")
    .optional(),
  HANGAR_LOG_LEVEL: z
    .string()
    .toLowerCase()
    .pipe(z.enum(["debug", "info", "warn", "error", "silent"]))
    .default("info"),
  HANGAR_METRICS_TOKEN: z.string().min(16).optional(),
  HANGAR_RATE_LIMIT: whole(0).default(60_000),
  HANGAR_EVENT_RETENTION_DAYS: amount.default(30),

  HANGAR_RUNTIME: z
    .string()
    .toLowerCase()
    .pipe(z.enum(["docker", "local", "swarm"]))
    .optional(),
  DOCKER_HOST: text,
  HANGAR_BASE_IMAGE: z.string().default("node:24-bookworm-slim"),
  HANGAR_AGENT_IMAGE: text,
  HANGAR_OCI_RUNTIME: text,
  HANGAR_START_SECONDS: amount.default(50),
  HANGAR_SETUP_SECONDS: amount.max(86_400).default(1800),
  HANGAR_SILENCE_SECONDS: amount.default(45),

  HANGAR_SWARM_LINK_PORT: whole(1, 65535).default(3002),
  HANGAR_SWARM_PORTER_PORT: whole(1, 65535).default(3003),
  HANGAR_SWARM_RESERVE_PERCENT: whole(1, 100).default(33),
  HANGAR_SWARM_SOCKET: z.string().startsWith("/").default("/var/run/docker.sock"),

  HANGAR_MAX_AGENTS: whole(1).default(1000),
  HANGAR_MAX_AGENTS_PER_ORGANIZATION: whole(1).optional(),
  HANGAR_MAX_AWAKE: whole(1).optional(),
  HANGAR_POOL_SIZE: whole(0, 1000).optional(),
  HANGAR_IDLE_SECONDS: z.coerce.number("expected a number").nonnegative().default(120),
  HANGAR_PAUSED_SECONDS: z.coerce.number("expected a number").nonnegative().default(900),
  HANGAR_AGENT_MEMORY_MB: whole(512).default(2048),
  HANGAR_AGENT_MAX_MEMORY_MB: whole(512).default(8192),
  HANGAR_AGENT_CPUS: amount.default(2),
  HANGAR_AGENT_MAX_CPUS: amount.default(8),
  HANGAR_AGENT_PROCESSES: whole(128).default(1024),
  HANGAR_AGENT_DISK_MB: whole(16).default(10_240),
  HANGAR_DISK_CHECK_SECONDS: amount.default(60),
  HANGAR_ASK_SECONDS: amount.default(86_400),
  HANGAR_REFUSED_UPLOADS: list(".exe .dll .msi .com .scr .bat .cmd")
    .pipe(z.array(z.string().regex(/^\.|^none$/, "expected endings such as .exe, or none")))
    .transform((endings) => endings.filter((ending) => ending !== "none")),

  HANGAR_ALLOW_PRIVATE_HOSTS: hostRules,
  HANGAR_ALLOW_DIRECT_NETWORK: flag,
  HTTPS_PROXY: proxyUrl,
  HTTP_PROXY: proxyUrl,
  NO_PROXY: list(""),

  ANTHROPIC_API_KEY: text,
  ANTHROPIC_BASE_URL: url,
  OPENAI_API_KEY: text,
  OPENAI_BASE_URL: url,
  OPENCODE_API_KEY: text,
  OPENCODE_BASE_URL: url,
  GEMINI_API_KEY: text,
  GEMINI_BASE_URL: url,
  OPENROUTER_API_KEY: text,
  OPENROUTER_BASE_URL: url,
  AZURE_OPENAI_API_KEY: text,
  AZURE_OPENAI_ENDPOINT: url,
  AWS_REGION: text,
  AWS_BEARER_TOKEN_BEDROCK: text,
  AWS_ACCESS_KEY_ID: text,
  AWS_SECRET_ACCESS_KEY: text,
  AWS_SESSION_TOKEN: text,
  AWS_ENDPOINT_URL_BEDROCK_RUNTIME: url,
  GOOGLE_APPLICATION_CREDENTIALS: text,
  GOOGLE_VERTEX_PROJECT: text,
  GOOGLE_VERTEX_LOCATION: text,
  GOOGLE_VERTEX_BASE_URL: url,
  HANGAR_MODEL_URL: url,
  HANGAR_MODEL_KEY: text,
  HANGAR_DEFAULT_MODEL: text,
  HANGAR_FALLBACK_MODEL: text,
  HANGAR_MODEL_RETRY_SECONDS: amount.default(120),
  HANGAR_MODEL_SILENCE_SECONDS: amount.default(300),
  HANGAR_EMBEDDING_MODEL: text,

  HANGAR_UPLOADS_MB: whole(1).default(51_200),
  HANGAR_MAX_DEPLOYED_MODELS: whole(0).default(2),
  HANGAR_MODEL_SERVER_IMAGE: z.string().default("ghcr.io/ggml-org/llama.cpp:server"),
  HANGAR_MODEL_SERVER_COMMAND: z.string().default("llama-server"),
  HANGAR_MODEL_SERVER_MEMORY_MB: whole(256).default(8192),
  HANGAR_MODEL_SERVER_CONTEXT: whole(512).default(32_768),

  HANGAR_SERVICE_NETWORKS: hostRules,
  HANGAR_TOOL_SECONDS: amount.default(30),
  HANGAR_TOOL_MEMORY_MB: whole(64).default(256),
  HANGAR_TOOL_IDLE_SECONDS: amount.max(86_400).default(300),

  HANGAR_CHANNEL_ASK_SECONDS: amount.default(600),
  HANGAR_SLACK_URL: service("https://slack.com"),
  HANGAR_DISCORD_URL: service("https://discord.com"),
  HANGAR_TELEGRAM_URL: service("https://api.telegram.org"),
  HANGAR_BOT_FRAMEWORK_URL: service("https://login.botframework.com"),
  HANGAR_MICROSOFT_LOGIN_URL: service("https://login.microsoftonline.com"),
  HANGAR_GOOGLE_URL: service("https://www.googleapis.com"),
  HANGAR_GOOGLE_TOKEN_URL: service("https://oauth2.googleapis.com/token"),
  HANGAR_TWILIO_URL: service("https://api.twilio.com"),
  HANGAR_WHATSAPP_URL: service("https://graph.facebook.com"),
  HANGAR_WHATSAPP_WEB_URL: z
    .url({ protocol: /^wss?$/, error: "expected a ws:// or wss:// URL" })
    .default("wss://web.whatsapp.com/ws/chat"),
  HANGAR_ADDONS_DIR: text,

  HANGAR_RATE_LIMIT_OPENAI: whole(0).default(30),
  HANGAR_RATE_LIMIT_WEBHOOK: whole(0).default(60),
  HANGAR_RATE_LIMIT_MCP: whole(0).default(30),
  HANGAR_RATE_LIMIT_WIDGET: whole(0).default(20),
  HANGAR_RATE_LIMIT_PREVIEW: whole(0).default(30),
  HANGAR_RATE_LIMIT_CONNECTOR: whole(0).default(15),
  HANGAR_RATE_LIMIT_KEY: whole(0).default(60),
  HANGAR_RATE_LIMIT_KEY_CHANGES: whole(0).default(60),
  SLACK_CLIENT_ID: text,
  SLACK_CLIENT_SECRET: text,
  SLACK_SIGNING_SECRET: text,

  TELEGRAM_VERIFY_BOT_TOKEN: text,
  TELEGRAM_VERIFY_BOT_USERNAME: text,
  INTERNAL_SERVICE_KEY: z.string().min(16).optional(),
  SLACK_VERIFY_CLIENT_ID: text,
  SLACK_VERIFY_CLIENT_SECRET: text,
  DISCORD_VERIFY_CLIENT_ID: text,
  DISCORD_VERIFY_CLIENT_SECRET: text,
  MATTERMOST_VERIFY_URL: url,
  MATTERMOST_VERIFY_CLIENT_ID: text,
  MATTERMOST_VERIFY_CLIENT_SECRET: text,

  SMTP_HOST: text,
  SMTP_PORT: whole(1, 65535).default(587),
  SMTP_USER: text,
  SMTP_PASS: text,
  SMTP_FROM: text,

  GOOGLE_CLIENT_ID: text,
  GOOGLE_CLIENT_SECRET: text,
  HANGAR_GOOGLE_ISSUER: service("https://accounts.google.com"),
  TWILIO_ACCOUNT_SID: z
    .string()
    .regex(/^AC\w+$/, "expected a SID that starts with AC")
    .optional(),
  TWILIO_AUTH_TOKEN: text,
  TWILIO_FROM: text,
});

export type Settings = z.infer<typeof settingsSchema>;
export type Environment = Record<string, string | undefined>;

/** The environment wins over `config/hangar.env`. An empty value counts as unset, as Compose passes those on. */
export function readSettings(environment: Environment): Settings {
  const file = join(environment.HANGAR_CONFIG_DIR || "config", "hangar.env");
  const saved = existsSync(file) ? parseEnvFile(decodeText(readFileSync(file), file)) : {};
  const unknown = Object.keys(saved).filter((name) => !(name.toUpperCase() in settingsSchema.shape));
  if (unknown.length > 0) throw new SetupError(`${file} names unknown settings: ${unknown.join(", ")}.`);

  // As for curl, these are read in lower case too, and that wins.
  const lowerCase = PROXY_SETTINGS.map((name) => [name, environment[name.toLowerCase()]]);
  const parsed = settingsSchema.safeParse(
    Object.fromEntries(
      [
        ...Object.entries(saved).map(([name, value]) => [name.toUpperCase(), value]),
        ...Object.entries(environment),
        ...lowerCase,
      ]
        .map(([name, value]) => [name, value?.trim()])
        .filter(([, value]) => value),
    ),
  );
  if (!parsed.success) throw new SetupError(`Invalid settings. ${describeIssues(parsed.error)}`);
  return parsed.data;
}
