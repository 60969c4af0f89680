import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** The only settings that tests take from the machine. In particular, never a developer's own provider keys. */
export const machineSettings = () => ({
  DOCKER_HOST: process.env.DOCKER_HOST,
  HANGAR_BASE_IMAGE: process.env.HANGAR_BASE_IMAGE,
  HANGAR_CONFIG_DIR: join(import.meta.dirname, "config"),
});

export const temporaryFolder = () => mkdtempSync(join(tmpdir(), "hangar-test-"));

async function canListenOn(host) {
  const server = createServer().listen(0, host);
  return once(server, "listening").then(
    () => Boolean(server.close()),
    () => false,
  );
}

/** Linux has all of 127.0.0.0/8, and macOS only 127.0.0.1. */
export const hasSpareLoopback = (await Promise.all(["127.0.0.2", "127.0.0.3", "127.0.0.4"].map(canListenOn))).every(
  Boolean,
);

/** Starts a server on a free loopback port. A test that asks for an address that this machine lacks is skipped. */
export async function listen(serverOrHandler, host = "127.0.0.1") {
  const server = typeof serverOrHandler === "function" ? createServer(serverOrHandler) : serverOrHandler;
  if (host.startsWith("127.") && host !== "127.0.0.1" && !hasSpareLoopback) {
    (await import("vitest")).TestRunner.getCurrentTest()?.context.skip(`This machine cannot listen on ${host}.`);
  }
  await once(server.listen(0, host), "listening");
  const { port } = server.address();
  return {
    port,
    url: `http://${host}:${port}`,
    close() {
      server.closeAllConnections?.();
      server.close();
    },
  };
}

export async function freePort() {
  const { port, close } = await listen(() => {});
  close();
  return port;
}

/** Resolves with the first truthy result of `check`. */
export async function until(check, ms = 120_000) {
  for (const began = Date.now(); Date.now() < began + ms; ) {
    const result = await check();
    if (result) return result;
    // Ever less often in a long wait: each look may be a request, which takes the processor from what is awaited.
    const pause = Math.min(25 + (Date.now() - began) / 40, 150);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
  throw new Error(`This never came true: ${check}`);
}
