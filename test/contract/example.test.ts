import { expect, test } from "vitest";
import { bash, call } from "../support/model.ts";
import { inContainers, useHangar } from "../support/suites.ts";

inContainers("a first program", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime });

  test("creates an agent with a prompt, polls, follows up and reads the conversation", async () => {
    const { hangar, model } = world;
    const write = call("write", { filePath: "/workspace/sum.js", content: "console.log(19 + 23)" });
    const created = await hangar.post("/agents", {
      name: "builder",
      initialPrompt: model.script(write, bash("node sum.js")),
    });
    const agent = hangar.agent(created.agentId);
    const sessionId = created.sessions[0].id;
    await agent.idle();
    await agent.send(model.script(bash("sed -i s/19/77/ sum.js && node sum.js")), sessionId);
    await agent.idle();

    const replies = (await agent.messages(sessionId)).filter(({ role, content }) => role === "assistant" && content);
    expect(replies.map(({ content }) => content.trim())).toEqual(["42", "100"]);
    expect(await agent.file("sum.js")).toBe("console.log(77 + 23)");
  });
});
