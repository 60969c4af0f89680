import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { createSlots } from "../platform/concurrency.ts";
import { unavailable } from "../platform/errors.ts";
import { packagePath } from "../platform/paths.ts";

const MAX_WAITING = 50;

const inTurn = createSlots(2);
let waiting = 0;

/**
 * Each hash gets a thread that ends with it. On the main thread it would stall every stream, and WebAssembly would
 * never give its 64 MB back.
 */
async function inWorker(password: string, hash?: string): Promise<unknown> {
  if (waiting >= MAX_WAITING) throw unavailable("sign_in_busy", "Too many people are signing in. Try again shortly.");
  waiting++;
  try {
    return await inTurn(async () => {
      // Keyboards differ in how they compose an accented letter.
      const workerData = { password: password.normalize("NFKC"), hash };
      const worker = new Worker(packagePath("src/accounts/argon2-worker.js"), { workerData, execArgv: [] });
      const [result] = await once(worker, "message").finally(() => worker.terminate());
      return result;
    });
  } finally {
    waiting--;
  }
}

export const hashPassword = async (password: string) => String(await inWorker(password));

/** With no hash it does the same work, so that the time taken does not tell whether an account exists. */
export const matchesHash = async (password: string, hash: string | undefined) =>
  (await inWorker(password, hash)) === true;
