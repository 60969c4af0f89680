import { badGateway, HangarError } from "../../platform/errors.ts";
import type { Outbound } from "../../platform/outbound.ts";
import type { Platform } from "../../platform/platform.ts";
import { MAX_RESULT_BYTES, type Outcome } from "../../sandbox/link/calls.ts";
import type { Runners } from "../../sandbox/runner/runners.ts";
import { createResultCache } from "./cache.ts";
import { jsonSchemaOf, readValues, type Values } from "./fields.ts";
import { createConsents } from "./oauth/consents.ts";
import { createGrants } from "./oauth/grants.ts";
import type { Member, ToolFunction } from "./store.ts";
import { completeUserValues, maskFor, storedUserValues } from "./user-fields.ts";
import { type ConsentLink, functionsWantingConsent, noteWantedConsent } from "./wanted-consents.ts";

export interface CallContext {
  signal?: AbortSignal | undefined;
  /** It can only shorten the operator's limit. */
  timeoutMs?: number | undefined;
  sessionId?: string | undefined;
  /** The name of the end user that the call is made for. */
  endUser?: string | undefined;
}

const MAX_ERROR = 2000;
const MAX_QUOTED_BYTES = 500;

/** A user field is not the caller's to see or to give, even while it is unset. */
const withoutUserFields = <Value>({ definition }: ToolFunction, record: Record<string, Value> = {}) =>
  Object.fromEntries(Object.entries(record).filter(([name]) => !Object.hasOwn(definition.userFields ?? {}, name)));

export const inputFieldsOf = (fn: ToolFunction) => withoutUserFields(fn, fn.definition.inputFields);
export const inputSchemaOf = (fn: ToolFunction) => jsonSchemaOf(inputFieldsOf(fn));

export function createCalls(
  parts: Pick<Platform, "db" | "vault" | "settings" | "publicUrl"> & { outbound: Outbound },
  runners: Runners,
) {
  const { db, vault, settings, outbound } = parts;
  const grants = createGrants(parts);
  const consents = createConsents(parts, grants);
  const cached = createResultCache();
  const limitOf = ({ timeoutMs = Infinity }: CallContext) => Math.min(timeoutMs, settings.HANGAR_TOOL_SECONDS * 1000);

  /** A member with its user fields, ready to run. `tokens` are an end user's, for its OAuth fields. */
  async function prepare(member: Member, otherSecrets: string[] = [], tokens: Record<string, string> = {}) {
    const stored = await storedUserValues(db, await vault.organizationKey(member.organizationId), member);
    const userValues = completeUserValues(member, { ...stored, ...tokens });
    const mask = maskFor(member, stored, [...otherSecrets, ...Object.values(tokens)]);

    function settle(outcome: Outcome): unknown {
      if (!("error" in outcome)) return mask(outcome.result ?? null);
      const message = `${member.name} ${String(mask(outcome.error)).slice(0, MAX_ERROR)}`.replace(/\.?$/, ".");
      throw outcome.timedOut ? new HangarError(504, "tool_timed_out", message) : badGateway("tool_failed", message);
    }

    return {
      userValues,

      /** `facts` are added to the member's own record, `f`. */
      async runCode(code: string, inputs: Values, facts: Values, context: CallContext): Promise<unknown> {
        const { id, toolId, toolName, definition, config } = member;
        const scope = {
          data: { ...inputs, ...userValues },
          f: { ...definition, id, toolId, toolName, ...facts },
          config,
        };
        const call = { code, scope, timeoutMs: limitOf(context) };
        return settle(await runners.run(member.organizationId, call, context.signal));
      },

      post: async (url: string, inputs: Values, context: CallContext) =>
        settle(await post(url, { ...inputs, ...userValues }, context)),
    };
  }

  async function post(url: string, data: Values, context: CallContext): Promise<Outcome> {
    try {
      const { ok, status, headers, body } = await outbound.request(url, {
        method: "POST",
        headers: { "content-type": "application/json", accept: "application/json, */*" },
        body: JSON.stringify(data),
        maxBytes: MAX_RESULT_BYTES,
        timeoutMs: limitOf(context),
        signal: context.signal,
      });
      const text = textOf(body, headers.get("content-type"));
      if (ok) return { result: jsonOrText(text) };
      return {
        error: `was answered with status ${status}${text && body.length <= MAX_QUOTED_BYTES ? `: ${text}` : ""}`,
      };
    } catch (error) {
      if (!(error instanceof HangarError)) throw error;
      return { error: `failed: ${error.message}`, timedOut: error.status === 504 };
    }
  }

  async function tokensFor(fn: ToolFunction, endUser: string | undefined) {
    try {
      return await grants.tokensFor(fn, endUser);
    } catch (error) {
      const lacksConsent = error instanceof HangarError && error.code === "authorization_required";
      if (lacksConsent && endUser !== undefined) await noteWantedConsent(db, fn, endUser);
      throw error;
    }
  }

  /** The links that the sender of a run, or of any other work, needs for the calls that have failed since it began. */
  async function consentsFor(
    organizationId: number,
    work: { endUser: string | null; createdAt: number },
  ): Promise<ConsentLink[]> {
    if (work.endUser === null) return [];
    return consents.linksFor(
      await functionsWantingConsent(db, organizationId, work.endUser, work.createdAt),
      work.endUser,
    );
  }

  async function call(fn: ToolFunction, given: Values, context: CallContext = {}): Promise<unknown> {
    const { callCode, url, sync } = fn.definition;
    const inputs = readValues(inputFieldsOf(fn), withoutUserFields(fn, given), `Invalid input for ${fn.name}`);
    const ready = await prepare(fn, [], await tokensFor(fn, context.endUser));
    // A cached result is shared between sessions, so it must not depend on one.
    const facts = { endUser: context.endUser, sessionId: sync ? undefined : context.sessionId };
    const run = () =>
      callCode === undefined
        ? ready.post(String(url), inputs, context)
        : ready.runCode(callCode, inputs, facts, context);
    return sync ? cached([fn, inputs, ready.userValues, facts], run) : run();
  }

  return { call, prepare, consentsFor, oauth: { ...consents, forget: grants.forget } };
}

function textOf(body: Buffer, type: string | null): string {
  try {
    return new TextDecoder(/charset="?([\w-]+)/i.exec(type ?? "")?.[1]).decode(body);
  } catch {
    return body.toString();
  }
}

function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text || null;
  }
}
