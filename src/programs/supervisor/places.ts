import { homedir } from "node:os";

export const places = {
  workspace: process.env.HANGAR_SANDBOX_WORKSPACE ?? "/workspace",
  /** Kept when the sandbox stops. The harness has its sessions here. */
  home: homedir(),
  /** In memory, and gone when the sandbox stops. Secrets and the hidden prompt are kept here and nowhere else. */
  run: process.env.HANGAR_SANDBOX_RUN ?? "/run/hangar",
};
