import { execFile, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join, relative } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { lockedFor, manifestFor } from "../../scripts/packages.js";
import { pdfTables } from "../../scripts/pdf-tables.js";
import { packagePath } from "../../src/platform/paths.ts";
import { createClient } from "../support/client.ts";
import { docker } from "../support/docker.ts";
import { freePort, listen, temporaryFolder, until } from "../support/machine.ts";
import { onDocker, onSwarm } from "../support/suites.ts";
import { eraseFromSwarm, MANAGER, NODES } from "../support/swarm.ts";

const run = promisify(execFile);
const { DOCKER_HOST, HANGAR_BASE_IMAGE, HOME, PATH } = process.env;
const PROJECT = `hangartest${randomBytes(4).toString("hex")}`;
const BUILD_MS = 1_200_000;

/**
 * For an engine with no network: a build image that already holds what `npm start` installs, and no more, so the build
 * shows that to be enough. OpenCode is left out, since the engine has the agent image.
 */
async function stageDependencies() {
  const root = packagePath("");
  const needed = [...lockedFor(root, manifestFor(root, { all: false })).keys()];
  const tables = relative(root, pdfTables(root));
  const outermost = needed.filter((path) => !path.includes("/node_modules/") && existsSync(join(root, path)));
  const PATHS = [...outermost, tables, "node_modules/.package-lock.json"].join(" ");
  const script = `id=$(docker create -w /app/node_modules "$BASE" true)
    tar -C "$ROOT" --exclude 'opencode-linux-*/bin/*' -c $PATHS |
      docker cp - $id:/app && docker commit -c "LABEL $IMAGE=1" $id "$IMAGE"
    status=$?; docker rm $id; exit $status`;
  const IMAGE = `${PROJECT}-dependencies`;
  await run("sh", ["-c", script], { env: { ...process.env, BASE: HANGAR_BASE_IMAGE, IMAGE, ROOT: root, PATHS } });
  return IMAGE;
}

/** An engine's published ports may lie in a network namespace of its own, so each connection is carried there. */
function reachPublished(port, image) {
  const carry = `process.stdin.pipe(require("net").connect(${port}, "127.0.0.1")).on("close", process.exit).pipe(process.stdout)`;
  return listen(
    createServer((socket) => {
      const args = ["run", "--rm", "-i", "--network=host", "--no-healthcheck", "--entrypoint=node", image, "-e", carry];
      const { stdin, stdout } = spawn("docker", args);
      stdout.pipe(socket.on("error", () => {}).on("close", () => stdin.end())).pipe(stdin.on("error", () => {}));
    }),
  );
}

onDocker("docker-compose.yml", () => {
  const config = temporaryFolder();
  const env = { DOCKER_HOST, HANGAR_BASE_IMAGE, HOME, PATH, HANGAR_CONFIG_DIR: config };
  let program, published, hangar, agent;

  // With an empty .env, so that a developer's own keys stay out of it.
  const start = (args, options?) =>
    run(program[0], [...program.slice(1), "-p", PROJECT, "--env-file", join(config, ".env"), ...args.split(" ")], {
      cwd: packagePath(""),
      env,
      maxBuffer: 2 ** 28,
      ...options,
    });
  const compose = async (args) => (await start(args)).stdout;
  const server = async (format) => docker("inspect", "-f", format, (await compose("ps -q hangar")).trim());

  beforeAll(async () => {
    program = await docker("compose", "version").then(
      () => ["docker", "compose"],
      () => ["docker-compose"],
    );
    writeFileSync(join(config, ".env"), "");
    writeFileSync(
      join(config, "hangar.env"),
      "HANGAR_START_SECONDS=150\nHANGAR_POOL_SIZE=0\nHANGAR_REFUSED_UPLOADS=.zip\n",
    );
    env.no_proxy = ".corp.example";
    env.HANGAR_PORT = String(await freePort());
    env.HANGAR_PREVIEW_PORT = String(await freePort());
    if (HANGAR_BASE_IMAGE) {
      env.HANGAR_BUILD_IMAGE = await stageDependencies();
      env.DOCKER_SOCKET = DOCKER_HOST?.replace("unix://", "");
    }
    await compose("up -d --build");

    const token = await until(async () => {
      const logs = await compose("logs --no-color");
      if (/ hangar: /.test(logs)) throw new Error(logs);
      return /HANGAR_TOKEN=(\S+)/.exec(logs)?.[1];
    }, BUILD_MS);
    published = await reachPublished(env.HANGAR_PORT, await server("{{.Image}}"));
    hangar = createClient(published.url, token);
  }, BUILD_MS);

  afterAll(async () => {
    await agent?.delete();
    published?.close();
    await compose("down --volumes --rmi local");
    // By its label, which the build stage inherits.
    if (env.HANGAR_BUILD_IMAGE) await docker("image", "prune", "-af", "--filter", `label=${env.HANGAR_BUILD_IMAGE}`);
  });

  test("serves the pages and the API on the published port, with the settings in config/", async () => {
    expect(await hangar.get("/api/health")).toMatchObject({ status: "ok" });
    agent = await hangar.createAgent();
    const page = await fetch(agent.created.url.replace(`http://localhost:${env.HANGAR_PORT}`, published.url));
    expect(await page.text()).toContain("<script");
    expect((await agent.upload("a.zip", "x")).status).toBe(400);
  });

  test("passes the proxy's variables on", async () => {
    expect(await server("{{.Config.Env}}")).toContain("no_proxy=.corp.example");
  });

  test("an agent can read and edit a file that was uploaded to the server's container", async () => {
    const { path } = (await agent.upload("notes.txt", "first\n")).body;
    expect((await agent.ask(`!cat ${path} && echo second >>${path}`)).output).toBe("first\n");
    expect(await agent.file(path.replace("/workspace/", ""))).toBe("first\nsecond\n");
  });

  test("the host commands work inside, and the container reports itself healthy", async () => {
    const { stdout } = await start("exec -T hangar hangar backup -", { encoding: "buffer" });
    writeFileSync(join(config, "backup.tar.gz"), stdout);
    expect((await run("tar", ["-tzf", join(config, "backup.tar.gz")])).stdout).toMatch(/hangar.db[\s\S]*workspace.tar/);
    await expect.poll(() => server("{{.State.Health.Status}}")).toBe("healthy");
  });

  onSwarm("docker-stack.yml in its place", () => {
    const task = () => docker("ps", "-q", "--filter", `label=com.docker.stack.namespace=${PROJECT}`);
    const inside = async (...args) => docker("exec", await task(), "hangar", ...args);
    let installId;

    beforeAll(async () => {
      const stack = { HANGAR_NODE: MANAGER, HANGAR_DATA_VOLUME: `${PROJECT}_data` };
      const HANGAR_SERVER_IMAGE = await server("{{.Config.Image}}");
      await compose("down");
      await run("docker", ["stack", "deploy", "--resolve-image=never", "-c", "docker-stack.yml", PROJECT], {
        cwd: packagePath(""),
        env: { ...env, ...stack, HANGAR_SERVER_IMAGE },
      });
      await until(() => hangar.get("/api/health").catch(() => false));
      [, installId] = /hangar-(\w+)-porter/.exec(await docker("service", "ls", "--filter", "label=hangar.port=3003"));
    });

    afterAll(async () => {
      agent = undefined;
      await docker("stack", "rm", PROJECT);
      await until(async () => !(await docker("ps", "-aq", "--filter", `volume=${PROJECT}_data`)));
      if (installId) await eraseFromSwarm(installId);
    });

    test(
      "takes over the data and the agent, gives every node the image, and can drain the manager",
      async () => {
        const doctor = () => inside("doctor").catch(({ stdout }) => stdout);
        for (const node of NODES)
          await expect.poll(doctor, { timeout: BUILD_MS }).toMatch(new RegExp(`${node}: \\d+ cores`));
        expect(await inside("drain", MANAGER).then(doctor)).toContain(`${MANAGER} is drained. It holds the files of 0`);
        expect((await agent.ask("!cat uploads/notes.txt")).output).toBe("first\nsecond\n");
      },
      BUILD_MS,
    );
  });
});
