import { afterAll, beforeAll, expect, test } from "vitest";
import { pruneEvents } from "../../src/runs/events.ts";
import { seriousViolations } from "../support/browser.ts";
import { inBrowser } from "../support/browser-suite.ts";
import { chatIn, startNetwork, startProduct, storedLink, storeSession } from "../support/embed.ts";
import { until } from "../support/machine.ts";
import { bash, call, gate, refuse, say } from "../support/model.ts";
import { closedAfter, useHangar } from "../support/suites.ts";

inBrowser("a session in another site's frame", (open) => {
  const world = useHangar();
  let agent, product;
  beforeAll(async () => {
    product = await startProduct();
    agent = await world.hangar.createAgent({ permissions: { "*": "allow", bash: "ask" } });
  });
  afterAll(() => product?.close());

  async function embed(url, options?) {
    const page = await open(options);
    const chat = await product.embed(page, url ?? (await storedLink(world.hangar, agent, [])).url);
    await chat.becomes("Ready");
    return { page, chat, heard: () => page.evaluate("heard") };
  }

  test("a reply streams, a second message waits its turn, and the host hears of it", async () => {
    const { page, chat, heard } = await embed(undefined);
    const slow = gate("The **first** half", " and the rest.");
    await chat.say(world.model.script(slow));
    await chat.frame.locator("strong", { hasText: "first" }).waitFor();
    await chat.becomes("Working");
    await chat.say("Second");
    await chat.shows("Queued");
    slow.open();
    await expect.poll(chat.replies).toEqual(["The first half and the rest.", "Second"]);

    const [{ sessionId }] = await heard();
    await expect.poll(heard).toEqual([
      { source: "hangar", type: "ready", sessionId, readOnly: false },
      { source: "hangar", type: "idle", sessionId, status: null },
      { source: "hangar", type: "busy", sessionId },
      { source: "hangar", type: "idle", sessionId, status: "succeeded" },
    ]);
    expect(await agent.messages(sessionId)).toHaveLength(4);
    expect(await page.context().cookies()).toEqual([]);
    expect(page.problems).toEqual([]);
  });

  test("a wait for a busy model is shown while it lasts", async () => {
    const { chat } = await embed(undefined);
    const [busy, slow] = [refuse(429, "Slow down", { "retry-after-ms": "200" }), gate("Here", " it is.")];
    let answer = busy;
    await chat.say(world.model.script((reply) => answer(reply)));
    await chat.shows("The model is not answering. Trying again");
    answer = slow;
    await chat.frame.locator(".outcome", { hasText: "Working" }).waitFor();
    slow.open();
    await expect.poll(chat.replies).toEqual(["Here it is."]);
  });

  test("commands are allowed and denied by keyboard, at 360 px in the dark", async () => {
    const { page, chat, heard } = await embed(undefined, {
      viewport: { width: 360, height: 640 },
      colorScheme: "dark",
    });
    await chat.say(world.model.script(bash(`echo ${"wide".repeat(30)} > allowed`), bash("touch denied")));
    await chat.becomes("Waiting for an answer");
    await expect.poll(heard).toContainEqual(expect.objectContaining({ type: "ask", kind: "permission" }));
    expect(await agent.files()).not.toContain("allowed");
    expect(await chat.button("Always allow").count()).toBe(0);
    expect(await seriousViolations(chat.frame)).toEqual([]);
    const { x, width } = await chat.button("Allow").boundingBox();
    expect(x + width).toBeLessThanOrEqual(360);

    for (const key of ["Shift+Tab", "Shift+Tab", "Enter"]) await page.keyboard.press(key);
    await chat.frame.getByRole("form").getByText("touch denied").waitFor();
    await chat.frame.getByLabel("Reason for denying").fill("Not on a Friday");
    await page.keyboard.press("Enter");
    await chat.shows("Not on a Friday");
    expect(await agent.files()).toContain("allowed");
    expect(await agent.files()).not.toContain("denied");
  });

  test("questions take a choice, several choices and words of one's own", async () => {
    const { chat } = await embed(undefined);
    const options = (...labels) => labels.map((label) => ({ label, description: `About ${label}` }));
    const questions = [
      { question: "Which store?", header: "Store", options: options("SQLite", "Postgres") },
      { question: "Which checks?", header: "Checks", options: options("Lint", "Types"), multiple: true },
    ];
    await chat.say(world.model.script(call("question", { questions })));
    await chat.frame.getByRole("radio", { name: "Postgres" }).check();
    expect(await chat.button("Answer").isDisabled()).toBe(true);
    for (const name of ["Lint", "Types"]) await chat.frame.getByRole("checkbox", { name }).check();
    await chat.frame.getByLabel("Your own answer").last().fill("Spelling");
    expect(await seriousViolations(chat.frame)).toEqual([]);
    await chat.button("Answer").click();
    await expect.poll(chat.replies).toEqual([expect.stringMatching(/Postgres.*Lint, Types, Spelling/)]);
  });

  test("an attached file is edited, shown as a diff, viewed and downloaded", async () => {
    const { page, chat } = await embed(undefined);
    const filePath = "uploads/größe 1.txt";
    const edit = call("edit", { filePath, oldString: "small", newString: "large" });
    world.model.on(`Enlarge it\n\nAttached: ${filePath}`, call("read", { filePath }), edit, say("Enlarged."));
    const file = (name) => ({ name, mimeType: "text/plain", buffer: Buffer.from("size\nsmall\n") });
    await chat.frame.locator("input[type=file]").setInputFiles([file("größe 1.txt"), file("setup.exe")]);
    await chat.frame.getByRole("alert").getByText("Files of type .exe cannot be uploaded.").waitFor();
    await chat.frame.getByText("11 B").waitFor();
    await chat.say("Enlarge it");
    await chat.shows("Enlarged.");
    expect(await chat.frame.locator(".diff :is(del, ins)").allTextContents()).toEqual(["small\n", "large\n"]);
    expect(await seriousViolations(chat.frame)).toEqual([]);

    await chat.tab("Chat").press("ArrowRight");
    await chat.button("uploads").click();
    await chat.frame.locator(".entry", { hasText: "größe 1.txt" }).click();
    expect(await chat.frame.locator(".source-text").textContent()).toBe("size\nlarge");
    expect(await seriousViolations(chat.frame)).toEqual([]);
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      chat.frame.getByRole("link", { name: "Download größe 1.txt" }).click(),
    ]);
    expect(String(Buffer.concat(await (await download.createReadStream()).toArray()))).toBe("size\nlarge\n");
  });

  test("a stopped run and a failed one say so, also after a reload", async () => {
    const { page, chat } = await embed(undefined);
    await chat.say(world.model.script(gate("Never ending")));
    await chat.shows("Never ending");
    await chat.button("Stop").click();
    await chat.becomes("Stopped");
    await until(() => world.model.open === 0);

    await chat.say(world.model.script(refuse(400, "The model is unwell")));
    await chat.becomes("Failed");
    await page.reload();
    const reloaded = chatIn(page.frames()[1]);
    await reloaded.becomes("Failed");
    expect(await reloaded.frame.locator(".outcome").allTextContents()).toEqual([
      "Stopped",
      expect.stringContaining("The model is unwell"),
    ]);
  });

  test("a reload and a dropped connection in mid-reply lose nothing and repeat nothing", async () => {
    const network = closedAfter(await startNetwork(world.hangar.server.port));
    const link = await storedLink(world.hangar, agent, []);
    const { page, chat: first } = await embed(network.through(link.url));
    let reply;
    await first.say(world.model.script((started) => (reply = started.text("one"))));
    await first.shows("one");

    await page.reload();
    const chat = chatIn(page.frames()[1]);
    reply.text(" two");
    await chat.shows("one two");
    await chat.becomes("Working");

    network.cut();
    await chat.becomes("Reconnecting");
    await chat.say("A draft");
    await chat.frame.getByRole("alert").getByText("cannot be reached").waitFor();
    reply.text(" three");
    await until(async () => (await agent.messages(link.sessionId)).at(-1).content === "one two three");
    network.mend();
    await chat.becomes("Working");
    await expect.poll(chat.replies).toEqual(["one two three"]);

    // Away for so long that the events are gone.
    network.cut();
    await chat.becomes("Reconnecting");
    reply.text(" four").finish();
    await agent.idle();
    await pruneEvents(world.hangar.server.services.db, Date.now() + 1);
    network.mend();
    await chat.becomes("Ready");
    await chat.box.press("Enter");
    await expect.poll(chat.replies).toEqual(["one two three four", "A draft"]);
  });

  test("a connection that has gone silent is replaced", async () => {
    const page = await open();
    await page.clock.install();
    const stream = () => page.waitForResponse(/\/events\?/);
    await Promise.all([stream(), page.goto((await storedLink(world.hangar, agent)).url)]);
    await Promise.all([stream(), page.clock.fastForward(41_000)]);
    await chatIn(page).say("Still there?");
    await expect.poll(chatIn(page).replies).toEqual(["Hi there", "Still there?"]);
  });

  test("an agent's url lists its sessions, begins new ones, and can allow for good", async () => {
    await storeSession(world.hangar, agent, [["Earlier", "From before"]], "An older one");
    const page = await open();
    await page.goto((await agent.read()).url);
    const chat = chatIn(page);
    await chat.shows("From before");
    await chat.button("New session").click();
    await chat.shows("What shall we work on?");
    world.model.on("Twice", bash("uname -s"), bash("uname -m"), say("Ran both."));
    await chat.say("Twice");
    await chat.button("Always allow").waitFor();
    expect(await seriousViolations(page)).toEqual([]);
    await chat.button("Always allow").click();
    await chat.shows("Ran both.");

    await page.setViewportSize({ width: 360, height: 640 });
    await chat.button("Sessions").click();
    await chat.button("Twice").waitFor();
    await chat.button("An older one").click();
    await chat.shows("From before");
    await chat.box.fill("Half a thought");
    await page.reload();
    await expect.poll(chat.replies).toEqual(["From before"]);
    expect(await chat.box.inputValue()).toBe("Half a thought");
    expect(page.problems).toEqual([]);
  });

  test("a stopped agent's history can be read, but nothing sent", async () => {
    const { chat } = await embed((await storedLink(world.hangar, agent)).url);
    await agent.act("stop");
    await chat.becomes("Agent stopped");
    expect(await chat.replies()).toEqual(["Hi there"]);
    expect(await chat.box.count()).toBe(0);
    await chat.tab("Files").click();
    await chat.frame.getByText("The agent is not running.").waitFor();
  });
});
