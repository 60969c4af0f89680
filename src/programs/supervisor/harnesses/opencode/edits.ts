import type { Part, PermissionRequest } from "@opencode-ai/sdk/v2";
import { hasForm, inspectForEdit, restoreForm } from "../../text-files.ts";

/** As `apply_patch` describes each file. `edit` and `write` name their one file in `filepath`. */
interface Change {
  filePath: string;
  type?: "add" | "update" | "move" | "delete";
  movePath?: string;
}

const changesOf = ({ metadata }: PermissionRequest): Change[] =>
  Array.isArray(metadata.files) ? metadata.files : [{ filePath: String(metadata.filepath) }];

/** Every editing tool asks for the permission `edit` before it writes, which is when its files can still be saved. */
export function guardEdits(say: (text: string) => void) {
  /** For each call under way, the files to mend when it has written them, with their earlier text. */
  const underWay = new Map<string, Map<string, string>>();

  return {
    /** Returns why the call must be refused, if it must. */
    check(request: PermissionRequest): string | undefined {
      if (request.permission !== "edit") return undefined;
      const earlier = new Map<string, string>();
      for (const { filePath, movePath, type } of changesOf(request)) {
        if (type === "delete") continue;
        const { text, refusal } = inspectForEdit(filePath);
        if (refusal) return refusal;
        if (text && hasForm(text)) earlier.set(movePath ?? filePath, text);
      }
      if (earlier.size > 0) underWay.set(`${request.tool?.messageID} ${request.tool?.callID}`, earlier);
      return undefined;
    },

    /** This is done before any later call is allowed, since both come from the one stream of events. */
    finish(part: Part) {
      if (part.type !== "tool" || !["completed", "error"].includes(part.state.status)) return;
      const call = `${part.messageID} ${part.callID}`;
      const earlier = underWay.get(call) ?? [];
      underWay.delete(call);
      if (part.state.status !== "completed") return;
      for (const [path, text] of earlier) {
        try {
          restoreForm(path, text);
        } catch (error) {
          say(`supervisor: could not restore the line ends of ${path}: ${error}\n`);
        }
      }
    },
  };
}
