import { unzipSync, zipSync } from "fflate";
import { beforeAll, expect, test } from "vitest";
import { seriousViolations } from "../support/browser.ts";
import { inBrowser } from "../support/browser-suite.ts";
import { openConsole, sees } from "../support/console.ts";
import { download, ended, form, PUBLIC, refusalOf } from "../support/management.ts";
import { useHangar } from "../support/suites.ts";

const SECRET = "default-key-93d1";
const world = useHangar();
const fn = (name, callCode, more = {}) => ({ name, description: "A test", callCode, ...more });
const appOf = (callCode) => ({ name: "Greeter", tools: [{ name: "Text", functions: [fn("greet", callCode)] }] });
const FLOW = { name: "Greeter", inputFields: { who: { type: "string" } }, nodes: [{ name: "a", function: "greet" }] };

const json = (value) => Buffer.from(JSON.stringify(value));
const upload = async (client, bytes) => (await client.post(`${PUBLIC}/files`, form(bytes))).fileId;
const filesOf = async (client, app, flow = json(FLOW)) => ({
  toolDataFileId: await upload(client, app),
  flowDataFileId: await upload(client, flow),
});
const act = (client, toolId, verb) => client.post(`${PUBLIC}/tools/${toolId}/${verb}`, { isAsync: "false" });

async function run(client) {
  const { body } = await client.request("POST", "/api/agent/workflows/Greeter/execute", { inputs: { who: "Ann" } });
  return body.result?.message ?? body.error;
}

let other;
let zip;
let toolId;

beforeAll(async () => {
  other = await world.hangar.addOrganization();
  const greet = fn("greet", 'return { message: [config.word, data.who, data.apiKey.length].join(" ") };', {
    inputFields: FLOW.inputFields,
    userFields: { apiKey: { type: "string", required: true, default: SECRET } },
  });
  const tools = [{ name: "Text", config: { word: "Hello" }, functions: [greet, fn("unused", "return 1;")] }];
  const { details } = await world.hangar.post("/api/dsl/import", { tools, workflows: [FLOW] });
  const exported = await act(world.hangar, details[1].pluginId, "export");
  expect(exported).toMatchObject({ status: "SUCCESS", jobType: "TOOLS", exportJobId: exported.dockStatusId });
  zip = await download(exported.response.downloadUrl);
});

test("an exported tool imports and runs in another organization, without its secrets", async () => {
  const files = Object.entries(unzipSync(zip)).map(([name, bytes]) => [name, Buffer.from(bytes)]);
  const {
    "app_definition.json": app,
    "flow_definition.json": flow,
    "env_variables.json": names,
  } = Object.fromEntries(files);
  expect(JSON.parse(names)).toEqual([{ function: "Text/greet", name: "apiKey" }]);
  expect(files.join()).not.toMatch(new RegExp(`${SECRET}|unused`));

  await other.post("/api/dsl/import", { tools: [{ name: "Text", functions: [fn("mine", "return 7;")] }] });
  const ids = { ...(await filesOf(other, app, flow)), envVariablesFileId: await upload(other, names) };
  ({ toolId } = await other.post(`${PUBLIC}/tools/import`, ids));
  const deployed = await act(other, toolId, "deploy");
  expect(deployed).toMatchObject({ toolId, action: "DEPLOY", status: "SUCCESS" });
  expect(deployed.response.warnings.at(-1)).toMatch(/^Set apiKey with PUT/);

  await other.request("PUT", "/api/agent/functions/greet/user-fields", { apiKey: "mine" });
  expect([await run(other), await run(world.hangar)]).toEqual(["Hello Ann 4", "Hello Ann 16"]);
  expect((await other.post("/api/agent/functions/mine", {})).result).toBe(7);
  expect(refusalOf(await other.request("POST", `${PUBLIC}/tools/import`, ids))).toMatch(/^409 .*another toolName/);
});

test("a new version is called only once it is deployed, and none while the tool is undeployed", async () => {
  const savedByNotepad = Buffer.from(`\ufeff${JSON.stringify(appOf('return { message: "second" };'))}`, "utf16le");
  await ended(other, other.post(`${PUBLIC}/tools/${toolId}/import`, await filesOf(other, savedByNotepad)));
  expect((await other.get(`${PUBLIC}/tools`)).tools).toMatchObject([{ toolId, deployed: true, hasDraft: true }]);
  expect(await run(other)).toBe("Hello Ann 4");
  await act(other, toolId, "deploy");
  expect(await run(other)).toBe("second");

  await act(other, toolId, "undeploy");
  expect(await run(other)).toMatch(/Greeter is undeployed/);
  await ended(other, other.post(`${PUBLIC}/tools/${toolId}/deploy`));
  expect(await run(other)).toBe("second");
});

test("the zip itself imports, in whatever folders it has its files", async () => {
  const moved = Object.entries(unzipSync(zip)).map(([name, bytes]) => [`../../${name.toUpperCase()}`, bytes]);
  const fileId = await upload(other, zipSync(Object.fromEntries(moved)));
  const body = { toolDataFileId: fileId, flowDataFileId: fileId, envVariablesFileId: fileId, toolName: "Copy" };
  const job = await ended(other, other.post(`${PUBLIC}/tools/import`, body));
  expect(job).toMatchObject({ status: "SUCCESS", name: "Copy" });
  await other.delete(`${PUBLIC}/tools/${job.toolId}`);
  expect((await other.get(`${PUBLIC}/tools`)).tools).toHaveLength(1);
});

test.for([
  ["broken JSON", () => '{"name": ', /^400 app_definition.json: Invalid JSON at line 1/],
  ["broken code", () => json(appOf("return {")), /^400 app_definition.json at tools\/0\/functions\/0\/callCode/],
  ["a zip of other files", () => zipSync({ "a.txt": json(1) }), /^400 .*holds no app_definition.json/],
  ["a zip that is cut", () => zip.subarray(0, 100), /^400 The archive is damaged/],
  ["a zip that swells", () => zipSync({ "app_definition.json": Buffer.alloc(17 * 2 ** 20) }), /^413 .*past 16 MB/],
])("%s is refused", async ([, make, refusal]) => {
  const files = await filesOf(other, make());
  expect(refusalOf(await other.request("POST", `${PUBLIC}/tools/${toolId}/import`, files))).toMatch(refusal);
});

test("a flow that calls what is not here fails its job with the reason", async () => {
  const flow = json({ ...FLOW, nodes: [{ name: "a", app: "Elsewhere" }] });
  const files = await filesOf(world.hangar, json({ name: "Lost" }), flow);
  const job = await ended(world.hangar, world.hangar.post(`${PUBLIC}/tools/import`, files));
  expect(job).toMatchObject({ status: "FAILED", error: expect.stringContaining("Elsewhere") });
  expect((await world.hangar.get(`${PUBLIC}/tools`)).tools).toMatchObject([{ name: "Greeter" }]);
});

inBrowser("the jobs page", (open) => {
  test("shows why a job failed, and downloads an export", async () => {
    const page = await openConsole(await open(), world.hangar, "jobs", { role: "member" });
    await sees(page.getByRole("row", { name: /Import tool Lost Failed/ }), /Elsewhere/);
    const [file] = await Promise.all([
      page.waitForEvent("download"),
      page.getByRole("link", { name: "Download" }).click(),
    ]);
    expect(file.suggestedFilename()).toBe("Greeter.zip");
    expect(await seriousViolations(page)).toEqual([]);
  });
});
