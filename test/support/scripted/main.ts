import { supervise } from "../../../src/programs/supervisor/supervise.ts";
import { startScripted } from "./harness.ts";

await supervise(startScripted);
