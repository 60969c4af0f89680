import { expect, test } from "vitest";
import { seriousViolations } from "../support/browser.ts";
import { inBrowser } from "../support/browser-suite.ts";
import { chatIn } from "../support/embed.ts";
import { gate } from "../support/model.ts";
import { useHangar } from "../support/suites.ts";

inBrowser("the page of all sessions", (open) => {
  const world = useHangar();

  test("steers a turn, and then renames and deletes its session", async () => {
    const agent = await world.hangar.createAgent();
    const page = await open();
    await page.goto((await agent.read()).url);
    const chat = chatIn(page);
    const slow = gate("Going left.", "");
    await chat.say(world.model.script(slow));
    await chat.shows("Going left.");
    await chat.box.fill("Go right");
    await page.screenshot({ path: "/tmp/turns-steer.png" }); // SHOT
    await chat.button("Steer").click();
    await chat.shows("Go right");
    slow.open();
    await expect.poll(chat.replies).toEqual(["Going left.", "Go right"]);
    await chat.becomes("Ready");
    expect(await page.locator(".turn").count()).toBe(1);

    await chat.button("Rename or delete").click();
    await page.getByLabel("Title").fill("Directions");
    expect(await seriousViolations(page)).toEqual([]);
    await chat.button("Rename").click();
    await chat.button("Directions").waitFor();
    expect((await agent.read()).sessions).toMatchObject([{ title: "Directions" }]);

    await chat.button("Rename or delete").click();
    await page.getByText("Delete this session").click();
    await page.screenshot({ path: "/tmp/turns-dialog.png" }); // SHOT
    await chat.button("Delete for good").click();
    await page.getByText("No sessions yet.").first().waitFor();
    await expect.poll(chat.replies).toEqual([]);
    expect((await agent.read()).sessions).toEqual([]);
  });
});
