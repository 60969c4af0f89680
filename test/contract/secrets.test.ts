import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { sha256 } from "../../src/platform/ids.ts";
import { docker } from "../support/docker.ts";
import { bash, MODEL_KEY } from "../support/model.ts";
import { closedAfter, onEachHarness, useHangar } from "../support/suites.ts";

const MARKER = "marker-7d1f3b9e-secret";
const AWKWARD = `it's "$HOME" \`id\` \\n\r\nsecond line 日本語 🙂\n`;

onEachHarness("secrets", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime });
  let scope;
  let scoped;
  let unscoped;
  const namesIn = (agent) => world.shell(agent, "compgen -e | grep ^T_ | sort | xargs");

  beforeAll(async () => {
    const { hangar } = world;
    process.env.SERVER_ONLY = "of the server";
    scope = await hangar.post("/scopes", { name: "production" });
    const other = await hangar.post("/scopes", { name: "staging" });
    await hangar.post("/secrets", { key: "T_ORGANIZATION", value: "o" });
    await hangar.post(`/scopes/${other.id}/secrets`, { key: "T_STAGING", value: "s" });
    await (await hangar.addOrganization()).post("/secrets", { key: "T_STRANGER", value: "x" });
    for (const secret of [
      { key: "T_MARKER", value: MARKER },
      { key: "T_AWKWARD", value: AWKWARD },
      { key: "T_KEPT_OUT", value: "k", inject: false },
    ]) {
      await hangar.post(`/scopes/${scope.id}/secrets`, secret);
    }
    [scoped, unscoped] = await Promise.all([
      hangar.createAgent({ scope: "production", hiddenPrompt: `Hidden ${MARKER}` }),
      hangar.createAgent(),
    ]);
  });

  test("a scoped agent sees its scope's secrets and no others, an unscoped one only the organization's", async () => {
    expect(scoped.created.scopeId).toBe(scope.id);
    expect(await namesIn(scoped)).toBe("T_AWKWARD T_MARKER");
    expect(await namesIn(unscoped)).toBe("T_ORGANIZATION");
  });

  test("a value arrives exactly", async () => {
    const digest = `node -p 'require("crypto").createHash("sha256").update(process.env.T_AWKWARD).digest("hex")'`;
    expect(await world.shell(scoped, digest)).toBe(sha256(AWKWARD));
  });

  test("a secret is in no reply, log or page of the database, and the provider's key is nowhere in the sandbox", async () => {
    const { hangar, model } = world;
    const stream = closedAfter(await scoped.events());
    const spellOut = async (reply) => {
      reply.text(`It is ${MARKER.slice(0, 12)}`);
      await stream.next(({ data }) => data.text?.startsWith("It is"));
      reply.text(`${MARKER.slice(12)}.`).finish();
    };
    const run = await scoped.ask(model.script(bash("env"), spellOut));
    expect(run.output).toBe("It is [secret].");
    await stream.next(({ type, runId }) => type === "run.finished" && runId === run.runId);

    const replies = JSON.stringify([
      await scoped.messages(),
      // Whoever may write the hidden prompt may read it back.
      { ...(await scoped.read()), hiddenPrompt: undefined },
      stream.events,
      await hangar.get(`/scopes/${scope.id}/secrets`),
      await hangar.get("/audit"),
      await hangar.get(`${scoped.path}/logs`),
    ]);
    expect(replies).toContain("T_MARKER=[secret]");
    expect(replies).not.toContain("SERVER_ONLY");
    const pages = readdirSync(hangar.dataDir)
      .filter((name) => name.startsWith("hangar.db"))
      .map((name) => readFileSync(join(hangar.dataDir, name), "latin1"));
    // On a Swarm that is the name of its service.
    const inspected = runtime === "local" ? "" : await docker("inspect", hangar.containerOf(scoped));
    for (const text of [replies, hangar.logs.join(), inspected, ...pages]) {
      for (const secret of [MARKER.slice(0, 12), MODEL_KEY, hangar.token])
        expect(text.includes(secret), secret).toBe(false);
    }

    // The last character is in brackets so that the command does not find itself.
    const places = runtime !== "local" ? "/proc/[0-9]*/environ /proc/[0-9]*/cmdline /run /tmp /opt /etc ~ ." : "~ .";
    const search = (secret) =>
      world.shell(scoped, `(env; grep -rsa . ${places}) | grep -ac '${secret.slice(0, -1)}[${secret.at(-1)}]'`);
    expect(await search(MODEL_KEY)).toBe("0");
    expect(await search(MARKER.slice(3))).not.toBe("0");
  });

  test("a change applies at the next restart, and a deleted scope's secrets move to the organization", async () => {
    await world.hangar.post("/secrets", { key: "T_LATER", value: "l" });
    expect(await world.hangar.delete(`/scopes/${scope.id}`)).toEqual({
      deleted: true,
      movedKeys: ["T_MARKER", "T_AWKWARD", "T_KEPT_OUT"],
    });
    expect(await namesIn(scoped)).toBe("T_AWKWARD T_MARKER");

    expect(await scoped.act("restart")).toEqual({ agentId: scoped.id, status: "RUNNING", restarted: true });
    expect((await scoped.read()).scopeId).toBeNull();
    expect(await namesIn(scoped)).toBe("T_AWKWARD T_LATER T_MARKER T_ORGANIZATION");
  });
});
