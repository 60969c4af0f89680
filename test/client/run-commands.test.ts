import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { launch } from "../support/hangar.ts";
import { temporaryFolder } from "../support/machine.ts";
import { say } from "../support/model.ts";
import { useHangar } from "../support/suites.ts";

const world = useHangar();

async function hangar(...args) {
  const { child, exited } = launch(args, { HANGAR_URL: world.hangar.url, HANGAR_TOKEN: world.hangar.token });
  let stdout = "";
  child.stdout.on("data", (text) => (stdout += text));
  child.stdin.end();
  expect(await exited).toBe(0);
  return stdout;
}

test("a run prints its result alone, is found by its label, and its session is deleted", async () => {
  const agent = await world.hangar.createAgent();
  const schema = join(temporaryFolder(), "schema.json");
  writeFileSync(schema, '{"type": "array"}');
  const options = ["--agent", agent.id, "--schema", schema, "--run-label", "job=7", "--model", "custom/other"];
  expect(JSON.parse(await hangar("run", ...options, world.model.script(say("Here: [1]"))))).toEqual([1]);

  const [run] = JSON.parse(await hangar("runs", "list", agent.id, "--label", "job=7", "--json"));
  expect(await hangar("runs", "show", agent.id, run.runId)).toMatch(
    /Model +custom\/other\nLabel +job=7\n.*Result +\[1]/s,
  );
  await hangar("sessions", "delete", agent.id, run.sessionId);
  expect(await agent.messages()).toEqual([]);
});
