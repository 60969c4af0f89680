import { existsSync, readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { pack } from "tar-stream";
import { afterEach, expect, test, vi } from "vitest";
import { OPENCODE_VERSION as version, withLinuxOpenCode } from "../../src/sandbox/opencode-binary.ts";
import { listen, temporaryFolder } from "../support/machine.ts";
import { closedAfter } from "../support/suites.ts";

const [ARCH, NAME] =
  process.arch === "x64" ? ["arm64", "opencode-linux-arm64"] : ["x64", "opencode-linux-x64-baseline"];

/** Points the real npm at a registry that has only these paths. */
async function useRegistry(filesAt) {
  const registry = closedAfter(
    await listen(({ url }, response) => {
      const file = filesAt(registry.url)[url];
      response.writeHead(file ? 200 : 404).end(file);
    }),
  );
  const npm = { registry: registry.url, cache: temporaryFolder(), update_notifier: "false", noproxy: "127.0.0.1" };
  for (const [name, value] of Object.entries(npm)) {
    vi.stubEnv(`npm_config_${name}`, value);
    vi.stubEnv(`NPM_CONFIG_${name.toUpperCase()}`, value);
  }
}
afterEach(() => vi.unstubAllEnvs());

test("for an engine of another architecture, the pinned OpenCode is fetched, lent and removed", async () => {
  const archive = pack();
  archive.entry({ name: "package/package.json" }, JSON.stringify({ name: NAME, version }));
  archive.entry({ name: "package/bin/opencode", mode: 0o755 }, `built for ${ARCH}`);
  archive.finalize();
  const tarball = gzipSync(await buffer(archive));
  await useRegistry((url) => ({
    [`/${NAME}`]: JSON.stringify({
      versions: { [version]: { name: NAME, version, dist: { tarball: `${url}/it.tgz` } } },
    }),
    "/it.tgz": tarball,
  }));

  const [path, content] = await withLinuxOpenCode(ARCH, async (binary) => [binary, readFileSync(binary, "utf8")]);
  expect(content).toBe(`built for ${ARCH}`);
  expect(existsSync(path)).toBe(false);
});

test("a registry that lacks it gives an error that says what to check", async () => {
  await useRegistry(() => ({}));
  await expect(withLinuxOpenCode(ARCH, async () => {})).rejects.toThrow(
    `Could not fetch ${NAME}@${version}. Check that npm reaches its registry.`,
  );
});
