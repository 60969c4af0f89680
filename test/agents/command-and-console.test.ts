import { expect, test } from "vitest";
import { seriousViolations } from "../support/browser.ts";
import { inBrowser } from "../support/browser-suite.ts";
import { fill, openConsole, press, sees } from "../support/console.ts";
import { command } from "../support/hangar.ts";
import { useHangar } from "../support/suites.ts";

const world = useHangar();

test("the command labels, finds, changes and forks an agent, and sets budgets", async () => {
  const { url, token } = world.hangar;
  const hangar = (line) => command(line.split(" "), { HANGAR_URL: url, HANGAR_TOKEN: token });
  const json = async (line) => JSON.parse((await hangar(`${line} --json`)).output);
  await world.hangar.post("/scopes", { name: "acme" });
  await hangar("agents create base --label kind:template --label old:yes --budget 2");

  const flags = "--label tier:pro --remove-label old --no-budget --allow a.example --no-sleep";
  const changed = await json(`agents update base ${flags}`);
  expect(changed.labels).toEqual({ kind: "template", tier: "pro" });
  expect(changed).toMatchObject({
    budgetUsd: null,
    sleep: false,
    network: { mode: "allowlist", allow: ["a.example"] },
  });
  expect(await hangar("agents update base")).toMatchObject({
    code: 1,
    output: expect.stringContaining("Name something"),
  });

  await hangar("fork base copy --no-sessions --scope acme --label tier:pro --label customer:acme");
  expect(await json("agents list --label customer:acme --label tier:pro")).toMatchObject([{ name: "copy" }]);
  const scope = await hangar("scopes update acme --budget 50 --budget-period month --organization-secrets");
  expect(scope.output).toMatch(/and the organization's\nSpent +\$0 this month, of \$50/);
  expect(await json("organization update --budget 500")).toMatchObject({ budgetUsd: 500, budgetPeriod: "life" });
});

inBrowser("settings", (open) => {
  test("the console changes only what was edited, and finds and forks an agent", async () => {
    const { hangar } = world;
    const agent = await hangar.createAgent({ name: "edited", hiddenPrompt: "One.\nTwo." });
    const page = await openConsole(await open(), hangar, `agents/${agent.id}/settings`);
    await fill(page, { Labels: "customer: globex", "Budget in US dollars": "7" });
    expect(await seriousViolations(page)).toEqual([]);
    await press(page, "Save");
    await sees(page, "Saved.");
    const [entry] = (await hangar.get("/audit?action=agent.updated")).entries;
    expect(entry.details.fields).toEqual(["labels", "budgetUsd"]);

    await press(page, "Fork");
    await fill(page, { Name: "forked" });
    await press(page, "Fork agent");
    await page.getByRole("heading", { name: "forked" }).waitFor();
    await sees(page, "of $7.00 spent in all");
    await hangar.patch(agent.path, { labels: null });
    await page.getByRole("link", { name: "Agents" }).first().click();
    await fill(page, { Find: "customer:globex" });
    await page.getByRole("link", { name: "edited" }).waitFor({ state: "detached" });
    await page.getByRole("link", { name: "forked" }).waitFor();

    const scope = await hangar.post("/scopes", { name: "globex" });
    await page.goto(`${hangar.url}/#/secrets/${scope.id}`);
    await press(page, "Change");
    await fill(page, { "Budget in US dollars": "20" });
    await page.getByLabel("Give its agents the organization's secrets too").check();
    await press(page, "Save");
    await sees(page, "Its secrets and the organization's");
    await sees(page, "of $20.00 spent in all");
  });
});
