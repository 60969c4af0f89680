// Text in many Chinese, Japanese and Korean PDFs cannot be read without Adobe's character maps. They come only inside
// pdfjs-dist, which is forty times their size, so the build takes them out of its archive, once.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";

const VERSION = "5.6.205";
const SHA512 = "tlUj+2IDa7G1SbvBNN74UHRLJybZDWYom+k6p5KIZl7huBvsA4APi6mKL+zCxd3tLjN5hOOEE9Tv7VdzO88pfg==";

/** The folder that holds the maps and their licence. */
export function pdfTables(root) {
  const cache = join(root, "node_modules/.cache");
  const folder = join(cache, `pdf-tables-${VERSION}`);
  if (existsSync(folder)) return folder;

  console.error("Fetching the character maps for PDFs.");
  mkdirSync(cache, { recursive: true });
  const scratch = mkdtempSync(`${folder}-`);
  const run = (program, ...args) =>
    execFileSync(program, args, { cwd: scratch, stdio: ["ignore", "ignore", "inherit"] });
  try {
    // Under `npm pack` or `npm publish`, that command's own options would be inherited.
    const own = ["--dry-run=false", "--pack-destination", scratch, "--prefer-offline", "--loglevel=error"];
    run("npm", "pack", `pdfjs-dist@${VERSION}`, ...own);
    const archive = join(scratch, `pdfjs-dist-${VERSION}.tgz`);
    if (createHash("sha512").update(readFileSync(archive)).digest("base64") !== SHA512) {
      throw new Error(`npm's registry gave another pdfjs-dist ${VERSION} than the one that is pinned.`);
    }
    run("tar", "-xzf", archive, "package/cmaps");
    // Another build may have been quicker.
    if (!existsSync(folder)) renameSync(join(scratch, "package/cmaps"), folder);
    return folder;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
