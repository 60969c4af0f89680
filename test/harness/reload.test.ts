import { expect, test } from "vitest";
import { appOf, importApp, toolOf } from "../support/imports.ts";
import { call } from "../support/model.ts";
import { useHangar } from "../support/suites.ts";

const world = useHangar();

test("an app's agent keeps its tools when it takes up a new skill", async () => {
  const { hangar, model } = world;
  const id = await importApp(hangar, {
    tools: [toolOf("Desk", { name: "greet", callCode: "return 'Good day';" })],
    agent: appOf("Studio", { settings: { workspace: "shared" }, tools: [{ ref: "Desk" }] }),
  });
  const use = async (tool, input) => (await hangar.agent(id).ask(model.script(call(tool, input)))).output;

  const content = "---\nname: release\ndescription: How to release\n---\nTag it first.\n";
  await use("write", { filePath: ".claude/skills/release/SKILL.md", content });
  expect(await use("skill", { name: "release" })).toContain("Tag it first.");
  expect(await use("hangar_greet", {})).toContain("Good day");
});
