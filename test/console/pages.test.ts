import { expect, test } from "vitest";
import { injectedSecrets } from "../../src/accounts/secrets/secrets.ts";
import { seriousViolations } from "../support/browser.ts";
import { inBrowser } from "../support/browser-suite.ts";
import { addPerson, fill, openConsole, press, sees } from "../support/console.ts";
import { bash, call } from "../support/model.ts";
import { useHangar } from "../support/suites.ts";

const MARKUP = '<img src=x onerror="alert(1)">';

const world = useHangar();
const go = (page, name) => page.getByRole("link", { name }).first().click();
const row = (page, text) => page.getByRole("row").filter({ hasText: text });

async function expectSound(page) {
  await page.getByRole("status", { name: "Loading" }).first().waitFor({ state: "detached" });
  expect(await seriousViolations(page), page.url()).toEqual([]);
  expect(await page.locator("main img").count()).toBe(0);
  expect(page.problems).toEqual([]);
}

inBrowser("the console", (open) => {
  test("an agent is created, answered from the inbox, metered, stopped, started and deleted", async () => {
    const { hangar, model } = world;
    const options = ["Red", MARKUP].map((label) => ({ label, description: "A colour" }));
    const script = model.script(
      bash(`echo '${MARKUP}' > allowed`),
      bash("touch rejected"),
      call("question", { questions: [{ question: "Which colour?", header: "Colour", options }] }),
    );
    const page = await openConsole(await open(), hangar);
    await press(page, "New agent");
    await fill(page, { Name: MARKUP, "First message": script, Model: "no/such-model" });
    await page.getByLabel("Permissions").selectOption("Ask before commands");
    await press(page, "Create agent");
    await sees(page, 'There is no model "no/such-model"');
    await expectSound(page);
    await fill(page, { Model: "" });
    await press(page, "Create agent");
    await page.getByRole("heading", { name: MARKUP }).waitFor();
    await sees(page, "Waiting for you");
    await expectSound(page);
    const agent = hangar.agent((await hangar.get("/agents")).agents[0].agentId);
    const opened = await page.getByRole("link", { name: "Open" }).first().getAttribute("href");
    expect(opened).toBe(`${hangar.url}/api/v1${agent.path}/open?organizationId=1`);
    await sees(page, (await agent.read()).url);

    await go(page, "Inbox 1");
    await sees(page, `echo '${MARKUP}' > allowed`);
    await expectSound(page);
    expect((await (await hangar.addOrganization()).get("/asks")).total).toBe(0);
    await press(page, "Allow once");
    await sees(page, "touch rejected");
    await press(page, "Reject");
    await fill(page, { "What should the agent do instead?": "Ask me first." });
    await press(page, "Reject");
    await press(page, "Answer");
    await sees(page, "This needs an answer: Which colour?");
    await expectSound(page);
    await page.getByLabel("Red").check();
    await press(page, "Answer");
    await sees(page, "Nothing is waiting for you");
    await agent.idle();
    expect(await agent.files()).toEqual(["allowed"]);
    expect(JSON.stringify(model.requestsFor(script).at(-1).body.messages)).toMatch(
      /Ask me first\..*Which colour.*=\\"Red/,
    );

    await go(page, "Usage");
    await row(page, MARKUP)
      .getByText((model.charged * 1100).toLocaleString("en"))
      .waitFor();
    await page.getByRole("img", { name: `Cost by day: $${(await hangar.get("/usage")).cost}` }).waitFor();
    await expectSound(page);

    await go(page, MARKUP);
    await go(page, "Logs");
    await page.getByRole("region", { name: "lines of the log" }).or(page.getByText("The log is empty")).waitFor();
    await expectSound(page);
    await go(page, "Agents");
    await press(page, "Stop");
    await row(page, "Stopped").waitFor();
    await expectSound(page);
    await press(page, "Start");
    await row(page, "Idle").waitFor();
    await go(page, MARKUP);
    await press(page, "Delete");
    await press(page, "Delete agent");
    await sees(page, "No agents yet");
    await go(page, "Usage");
    await row(page, agent.id).getByText("Deleted").waitFor();
  });

  test("a .env file is pasted or chosen, and a wrong line loses nothing", async () => {
    const page = await openConsole(await open(), world.hangar, "secrets");
    await press(page, "Paste .env");
    await fill(page, { Contents: "FIRST=one\noops" });
    await press(page, "Add secrets");
    await sees(page, "Line 2: expected NAME=value");
    expect(await page.getByLabel("Contents").inputValue()).toBe("FIRST=one\noops");
    await fill(page, { Contents: "FIRST=one\nGONE=soon" });
    await press(page, "Add secrets");
    await sees(page, "Added 2 secrets.");

    await press(page, "Paste .env");
    const buffer = Buffer.from("\ufeffSECOND=twö\r\n", "utf16le");
    await page.getByLabel("Or choose the file").setInputFiles({ name: ".env", mimeType: "text/plain", buffer });
    await press(page, "Add secrets");
    await press(row(page, "GONE"), "Delete");
    await press(page, "Delete secret");
    await press(row(page, "FIRST"), "Replace");
    await fill(page, { Value: "two\nlines" });
    await press(page, "Save");
    await sees(page, "Saved.");
    await expectSound(page);
    expect(
      Object.fromEntries(await injectedSecrets(world.hangar.server.services, { organizationId: 1, scopeId: null })),
    ).toEqual({ FIRST: "two\nlines", SECOND: "twö" });
  });

  test("a token is shown once, has only its chosen rights, and its end is in the audit log", async () => {
    const page = await openConsole(await open(), world.hangar, "tokens", { name: MARKUP });
    await press(page, "New token");
    await fill(page, { Label: MARKUP });
    await page.getByLabel("Access").selectOption("Only chosen rights");
    await page.getByLabel("usage:read").check();
    await press(page, "Create token");
    const token = await page.getByRole("figure", { name: "token" }).locator("code").textContent();
    await expectSound(page);
    await press(page, "Done");
    const status = async (path) => (await world.hangar.as(token).request("GET", path)).status;
    expect([await status("/usage"), await status("/agents")]).toEqual([200, 403]);
    expect(await page.content()).not.toContain(token);

    await press(row(page, MARKUP), "Revoke");
    await press(page, "Revoke token");
    await expect.poll(() => status("/usage")).toBe(401);
    await go(page, "Audit log");
    await go(page, "Token deleted");
    await sees(page, "All actions");
    await row(page, `label: ${MARKUP}`).waitFor();
    await expectSound(page);
    expect(await page.locator("tbody tr").count()).toBe(1);
  });

  test("an admin chooses the default model, and a member is offered only what they may do", async () => {
    const admin = await openConsole(await open(), world.hangar, "providers", { role: "admin" });
    await press(row(admin, "demo/echo"), "Make default");
    await expect.poll(async () => (await world.hangar.get("/models")).default).toBe("demo/echo");
    await world.hangar.patch("/organization", { defaultModel: null });

    const member = await openConsole(await open(), world.hangar, "audit", { role: "member" });
    await sees(member, "The member role cannot open this page");
    for (const name of ["Secrets", "Members", "Model providers"]) {
      await go(member, name);
      await member.getByRole("heading", { name, exact: true }).waitFor();
      await member.getByRole("status", { name: "Loading" }).first().waitFor({ state: "detached" });
      expect(await member.locator("main button").count(), name).toBe(0);
    }
  });

  test("a member is promoted, given a reset link and removed, and changes their own password meanwhile", async () => {
    const { email } = await addPerson(world.hangar, "member");
    const page = await openConsole(await open(), world.hangar, "members");
    await press(row(page, email), "Change role");
    await page.getByRole("radio", { name: "Admin" }).check();
    await press(page, "Save");
    await row(page, email).getByRole("cell", { name: "Admin", exact: true }).waitFor();
    await press(row(page, email), "Reset password");
    await press(page, "Make a link");

    const theirs = await open();
    await theirs.goto(await page.getByRole("figure", { name: "link" }).locator("code").textContent());
    await fill(theirs, { "New password": "the first password" });
    await press(theirs, "Set password");
    await go(theirs, email);
    await press(theirs, "Change password");
    await fill(theirs, { "Current password": "the first password", "New password": "the second password" });
    await press(theirs, "Change password");
    await sees(theirs, "You are signed out everywhere else.");
    await theirs.getByLabel("Theme").selectOption("Dark");
    await theirs.reload();
    await row(theirs, "This browser").waitFor();
    expect(await theirs.locator("html").getAttribute("data-theme")).toBe("dark");

    await press(page, "Done");
    await press(row(page, email), "Remove");
    await press(page, "Remove member");
    await sees(theirs, "You are in no organization");
  });

  test("a page says when the server cannot be reached, and recovers", async () => {
    const page = await openConsole(await open(), world.hangar, "agents");
    await sees(page, "No agents yet");
    await page.context().setOffline(true);
    await sees(page, "The server cannot be reached");
    await page.context().setOffline(false);
    await page.getByRole("alert").waitFor({ state: "detached" });
  });

  test.each([
    ["light", 1200],
    ["dark", 360],
  ])("every page passes axe and fits, in %s at %i px", async (colorScheme, width) => {
    const page = await openConsole(
      await open({ colorScheme, viewport: { width, height: 800 } }),
      world.hangar,
      "account",
      { name: MARKUP },
    );
    await expectSound(page);
    const links = await page
      .locator('nav[aria-label=Main] a[href*="#/"]')
      .evaluateAll((all) => all.map(({ href }) => href));
    expect(links.length).toBeGreaterThanOrEqual(9);
    for (const href of links) {
      const before = await page.locator(".page h1").textContent();
      await page.goto(href);
      await expect.poll(() => page.locator(".page h1").textContent()).not.toBe(before);
      await expectSound(page);
      expect(await page.evaluate("document.documentElement.scrollWidth"), href).toBeLessThanOrEqual(width);
    }
  });
});
