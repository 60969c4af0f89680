import { startOpenCode } from "./harnesses/opencode/harness.ts";
import { supervise } from "./supervise.ts";

await supervise(startOpenCode);
