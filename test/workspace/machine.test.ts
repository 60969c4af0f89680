import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import selfsigned from "selfsigned";
import { beforeAll, expect, test } from "vitest";
import { packagePath } from "../../src/platform/paths.ts";
import { listen, until } from "../support/machine.ts";
import { bash, textOf } from "../support/model.ts";
import { closedAfter, onEachRuntime, useHangar } from "../support/suites.ts";
import { openTerminal, sh } from "./support.ts";

/** At any hour, one of these two has another date than UTC. */
const [EAST, WEST] = ["Pacific/Kiritimati", "Pacific/Pago_Pago"];
const ENV = { DATABASE: "postgres", QUOTED: `it's "$HOME"\n`, SHADOWED: "the agent's own", PAGER: "more" };

const installing = (name, version) => `
  mkdir -p /tmp/$$ && cd /tmp/$$ && printf '#!/bin/sh\\necho ${version}' >run
  echo '{"name": "${name}", "version": "${version}", "bin": {"${name}": "run"}}' >package.json
  npm install --global --offline --install-links . >/dev/null; cd - >/dev/null; rm -r /tmp/$$`;

onEachRuntime("a sandbox as a developer's machine", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime, HANGAR_POOL_SIZE: "1", HANGAR_ALLOW_PRIVATE_HOSTS: "127.0.0.1" });
  let agent;
  beforeAll(async () => {
    const { hangar } = world;
    await hangar.patch("/organization", { timeZone: WEST });
    await hangar.post("/secrets", { key: "SHADOWED", value: "the whole scope's" });
    await until(() => hangar.server.services.agents.readySpares() === 1, 300_000);
    const setup = `${installing("hello", "1.0.0")}; echo "$(hello) $DATABASE $CI $(date +%z)" >setup.log`;
    agent = await hangar.createAgent({ env: ENV, timeZone: EAST, setup });
  }, 400_000);

  test("setup, commands and the model's shell have its variables, unmasked, and its time zone", async () => {
    expect(await agent.file("setup.log")).toBe("1.0.0 postgres true +1400\n");
    expect(await sh(agent, 'echo "$QUOTED|$SHADOWED|$PAGER"')).toBe(`${ENV.QUOTED}|the agent's own|more`);
    const message = world.model.script(bash("echo $DATABASE $(date +%z) $(node -p 'Date().slice(25, 33)') $(hello)"));
    expect((await agent.ask(message)).output).toBe("postgres +1400 GMT+1400 1.0.0\n");

    const [{ body }] = world.model.requestsFor(message);
    expect(textOf(body.messages[0])).toMatch(/Today's date: \w{3} \w{3} \d\d \d{4} \(Pacific\/Kiritimati\)/);
    expect(await agent.read()).toMatchObject({ env: ENV, timeZone: EAST });
  });

  test("nothing waits for a person, but a terminal has one", async () => {
    const committing =
      "cd $(mktemp -d); git init -q; git commit -q --allow-empty -m One; git commit -q --amend --allow-empty";
    expect(await sh(agent, `${committing}; git log --format=%an; echo $CI $DEBIAN_FRONTEND; rm -rf "$PWD"`)).toBe(
      "Hangar\ntrue noninteractive",
    );
    const { server, token } = world.hangar;
    const terminal = closedAfter(
      await openTerminal(`http://127.0.0.1:${server.port}/api/v1${agent.path}/terminal`, token),
    );
    terminal.type('echo "[$CI$GIT_EDITOR] $TERM $DATABASE $(hello) $(date +%z)"\n');
    await terminal.shows("[] xterm-256color postgres 1.0.0 +1400");
  });

  test("a fork keeps both, and an agent with no zone has the organization's", async () => {
    const snapshot = await agent.act("snapshot", {});
    expect(snapshot).toMatchObject({ env: ENV, timeZone: EAST });
    const plain = await world.hangar.createAgent();
    expect(await plain.read()).toMatchObject({ env: {}, timeZone: WEST });
    expect(await sh(plain, "date +%z")).toBe("-1100");
    await plain.delete();
  });

  test("Node's own fetch goes through the proxy, over HTTP and HTTPS", async () => {
    const { private: key, cert } = await selfsigned.generate([{ name: "commonName", value: "test" }], {
      keyType: "ec",
      algorithm: "sha256",
      extensions: [{ name: "subjectAltName", altNames: [{ type: 7, ip: "127.0.0.1" }] }],
    });
    const answer = (_, response) => response.end("reached");
    const plain = closedAfter(await listen(answer));
    const secure = closedAfter(await listen(createServer({ key, cert }, answer)));
    await agent.upload("site.pem", cert);
    const fetching = async (url) => {
      const script = `fetch("${url}").then((reply) => reply.text()).then(console.log, () => console.log("refused"))`;
      return sh(agent, `NO_PROXY= no_proxy= NODE_EXTRA_CA_CERTS=uploads/site.pem node -e '${script}'`);
    };
    expect(await fetching(plain.url)).toBe("reached");
    expect(await fetching(`https://127.0.0.1:${secure.port}`)).toBe("reached");
    expect(await fetching(`https://localhost:${secure.port}`)).toBe("refused");
  });

  if (runtime !== "local")
    test("so does Yarn 4, which heeds only its own settings", async () => {
      const manifest = { name: "kept", "dist-tags": { latest: "4.5.6" }, versions: { "4.5.6": { version: "4.5.6" } } };
      const registry = closedAfter(await listen((_, response) => response.end(JSON.stringify(manifest))));
      await agent.upload("yarn.cjs", readFileSync(packagePath("node_modules/@yarnpkg/cli-dist/bin/yarn.js")));
      const settings = `YARN_NPM_REGISTRY_SERVER=${registry.url} YARN_UNSAFE_HTTP_WHITELIST=127.0.0.1`;
      const asking = `cd $(mktemp -d); echo {} >package.json; ${settings} node /workspace/uploads/yarn.cjs npm info kept --json`;
      expect(JSON.parse(await sh(agent, asking)).version).toBe("4.5.6");
    });

  test("what was installed goes before the system's, at once and in a login shell", async () => {
    expect(await sh(agent, `${installing("npm", "99.0.0")}; npm`)).toBe("99.0.0");
    expect(await sh(agent, "bash -lc 'npm; hello'; sh -lc hello; hash -r && node -p 1")).toBe(
      "99.0.0\n1.0.0\n1.0.0\n1",
    );
  });

  if (runtime !== "local") return;
  test.each([
    [{ env: { "1A": "x" } }, "env.1A"],
    [{ env: { PATH: "/bin" } }, "needs this variable itself"],
    [{ env: { TZ: "UTC" } }, "give timeZone"],
    [{ env: { PORT: 3000 } }, "env.PORT"],
    [{ env: { A: "\0" } }, "NUL"],
    [{ env: { A: "é".repeat(16_384) } }, "at most 32768 bytes"],
    [{ env: Object.fromEntries(Array.from({ length: 101 }, (_, n) => [`V${n}`, ""])) }, "at most 100 variables"],
    [{ timeZone: "Paris" }, "such as Europe/Paris"],
  ])("bad variables and zones are refused (%#)", async (fields, reason) => {
    const { status, body } = await world.hangar.request("POST", "/agents", { name: "bad", ...fields });
    expect([status, body.error]).toEqual([400, expect.stringContaining(reason)]);
  });
});
