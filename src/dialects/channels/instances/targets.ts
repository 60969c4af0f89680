import type { Callee } from "../../../catalog/workflows/callees.ts";
import { invalid } from "../../../platform/errors.ts";
import type { Parts } from "../parts.ts";
import type { Instance } from "./store.ts";

/** `agent::` and `app::` mean the same, and so does no prefix. */
export function parseTarget(text: string): { app: string } | { function: string } | { workflow: string } {
  const [, kind = "agent", reference = ""] = /^(?:(\w+)::)?(.*)$/s.exec(text.trim()) ?? [];
  if (reference && /^(agent|app)$/i.test(kind)) return { app: reference };
  if (reference && /^function$/i.test(kind)) return { function: reference };
  if (reference && /^workflow$/i.test(kind)) return { workflow: reference };
  throw invalid(
    "invalid_target",
    "downStreamResourceId: expected agent::, app::, workflow:: or function:: and an id, or an id alone.",
  );
}

type Guard = Pick<Instance, "organizationId" | "adapter" | "config" | "access">;

export const keepsStrangersOut = ({ adapter, config, access }: Guard) =>
  adapter.guarded(config) || access.accessMode === "allowlist";

/** Asked at each save, and again for each message, since an import can give an app a shell. */
export async function requireTarget(
  { automation }: Pick<Parts, "automation">,
  guard: Guard,
  target: Callee,
): Promise<void> {
  const { name, hasShell } = await automation.describeCallee(guard.organizationId, target);
  if (!hasShell || keepsStrangersOut(guard) || guard.access.allowShell) return;
  throw invalid(
    "shell_not_allowed",
    `config.allowShell: ${name} has a shell, and anyone can write to this channel. Set accessMode to allowlist, or allowShell to true.`,
  );
}
