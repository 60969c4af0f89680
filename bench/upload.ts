// Uploads a large file and a large model in chunks, and watches the server's memory. Usage: tsx bench/upload.ts [MB]
import { createHash, randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { tinyModel } from "../test/support/gguf.ts";
import { spawnHangar } from "../test/support/hangar.ts";
import { ended, PUBLIC, startUpload } from "../test/support/management.ts";

const MB = 1024 * 1024;
const CHUNK_MB = 16;
const CHUNKS = Math.ceil(Number(process.argv[2] ?? 1024) / CHUNK_MB);
const AT_ONCE = 4;
const TARGET_MB = 100;

const filling = randomBytes(CHUNK_MB * MB);
tinyModel([]).copy(filling);
/** Each ends with its number, so that a wrong order changes the digest. */
const chunkAt = (number: number) =>
  Buffer.concat([filling.subarray(0, -4), new Uint8Array(Uint32Array.of(number).buffer)]);
const numbers = [...Array(CHUNKS).keys()];
const expected = numbers.reduce((hash, number) => hash.update(chunkAt(number)), createHash("sha256")).digest("hex");

async function measure(fileContext: string) {
  const hangar = await spawnHangar({ HANGAR_LOG_LEVEL: "warn" });
  const memoryMb = (field: string) =>
    Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${hangar.pid()}/status`, "utf8"))?.[1]) / 1024;
  try {
    const upload = await startUpload(hangar, CHUNKS * CHUNK_MB * MB, CHUNKS, { fileContext });
    // Linux keeps the peak itself, so no spike is missed. This sets it back to the present.
    writeFileSync(`/proc/${hangar.pid()}/clear_refs`, "5");
    const [before, began] = [memoryMb("VmRSS"), performance.now()];

    const unsent = numbers.toReversed().values();
    async function sendSome() {
      for (const number of unsent) await upload.send(number, chunkAt(number));
    }
    await Promise.all(Array.from({ length: AT_ONCE }, sendSome));
    const { status, body } = await upload.complete();
    if (status !== 200) throw new Error(body.error.message);
    const exported = body.modelId && (await ended(hangar, hangar.post(`${PUBLIC}/models/${body.modelId}/export`)));
    const seconds = (performance.now() - began) / 1000;

    const hash = createHash("sha256");
    for await (const bytes of (await fetch(body.url ?? exported.response.downloadUrl)).body ?? []) hash.update(bytes);
    if (hash.digest("hex") !== expected) throw new Error("The download differs from the upload.");
    const rise = Math.round(memoryMb("VmHWM") - before);
    if (rise >= TARGET_MB) process.exitCode = 1;
    return {
      fileContext,
      MB: CHUNKS * CHUNK_MB,
      seconds: Number(seconds.toFixed(1)),
      "memory before, MB": Math.round(before),
      "peak rise, MB": rise,
    };
  } finally {
    await hangar.close();
  }
}

console.table([await measure("bulkImport"), await measure("model")]);
console.log(`The target is a rise of less than ${TARGET_MB} MB.`);
