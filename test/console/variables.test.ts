import { expect, test } from "vitest";
import { seriousViolations } from "../support/browser.ts";
import { inBrowser } from "../support/browser-suite.ts";
import { fill, openConsole, press, sees } from "../support/console.ts";
import { command } from "../support/hangar.ts";
import { useHangar } from "../support/suites.ts";

const world = useHangar();

test("the command gives an agent variables and a time zone", async () => {
  const { url, token } = world.hangar;
  const create = (...flags) => command(["agents", "create", "one", ...flags], { HANGAR_URL: url, HANGAR_TOKEN: token });
  await create("--env", "A=b=c", "--env", "EMPTY=", "--time-zone", "asia/tokyo");
  const [{ env, timeZone }] = (await world.hangar.get("/agents")).agents;
  expect([env, timeZone]).toEqual([{ A: "b=c", EMPTY: "" }, "Asia/Tokyo"]);
  expect((await create("--env", "A")).output).toContain("Give a name and a value");
});

inBrowser("variables and time zones", (open) => {
  test("are set in the console, and shown on the agent's page", async () => {
    const page = await openConsole(await open(), world.hangar);
    await page.getByRole("link", { name: "Settings" }).click();
    await fill(page, { "Time zone": "Europe/Paris" });
    await press(page, "Save");
    await sees(page, "Saved.");

    await page.getByRole("link", { name: "Agents" }).first().click();
    await press(page, "New agent");
    await page.getByText("Variables and time zone").click();
    await fill(page, { Name: "two", Variables: "NODE_ENV production" });
    await press(page, "Create agent");
    await sees(page, "Write each variable as NAME=value");
    await fill(page, { Variables: "NODE_ENV=production\n\nQUERY=a=b" });
    expect(await seriousViolations(page)).toEqual([]);
    await press(page, "Create agent");
    await page.getByRole("heading", { name: "two" }).waitFor();
    await sees(page, "Europe/Paris");
    await sees(page, "QUERY=a=b");
    expect((await world.hangar.get("/agents")).agents[0].env).toEqual({ NODE_ENV: "production", QUERY: "a=b" });
  });
});
