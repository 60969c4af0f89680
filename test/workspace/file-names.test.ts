import { beforeAll, expect, test } from "vitest";
import { attachmentNamed } from "../../src/dialects/http/file-names.ts";
import { useHangar } from "../support/suites.ts";
import { sh } from "./support.ts";

const world = useHangar();
let agent;
beforeAll(async () => {
  agent = await world.hangar.createAgent();
});

const download = (path) =>
  world.hangar.request("GET", `${agent.path}/files/${path.split("/").map(encodeURIComponent).join("/")}`);

async function expectStoredAs(reply, name, content) {
  expect(reply).toMatchObject({ filename: name, path: `/workspace/uploads/${name}` });
  expect(await agent.files("uploads")).toContain(name);
  expect((await download(`uploads/${name}`)).body).toBe(content);
}

test.each([
  ['say "hi".txt', 'say "hi".txt'],
  ["Re\u0301sume\u0301.txt", "Résumé.txt"],
  ["한글.txt".normalize("NFD"), "한글.txt"],
  ["Screenshot at 9.41.00\u202fPM.png", "Screenshot at 9.41.00 PM.png"],
  ["\u202areport\u00a0one.txt\u200e ", "report one.txt"],
  ["100% of a%20b%2Fc.txt", "100% of a%20b%2Fc.txt"],
  ["👩‍💻 it's; a=b.txt", "👩‍💻 it's; a=b.txt"],
  ["\\\\server\\share\\notes.txt", "notes.txt"],
])("a browser's %j is stored as %j", async (sent, name) => {
  await expectStoredAs((await agent.upload(sent, sent)).body, name, sent);
});

test.each([
  ['filename="old \\"curl\\".txt"', 'old "curl".txt'],
  ["filename*=UTF-8''%E2%82%AC%20100%25.txt", "€ 100%.txt"],
  ["filename*=iso-8859-1'de'%FCber.txt", "über.txt"],
  ["filename=\"na_ve.txt\"; filename*=utf-8''nai%CC%88ve.txt", "naïve.txt"],
  ["filename*=UTF-8''a%2522%C3%9F.txt; filename=\"fallback.txt\"", "a%22ß.txt"],
  [`filename="=?utf-8?B?${Buffer.from("日本.txt").toString("base64")}?="`, "日本.txt"],
  ['filename="C:\\fakepath\\new folder\\table.csv"', "table.csv"],
  ['filename="caf\xe9.txt"', "caf_.txt"],
])("another client's %s is stored as %j", async (parameters, name) => {
  const form = `--b\r\nContent-Disposition: form-data; name="file"; ${parameters}\r\n\r\ncontent\r\n--b--\r\n`;
  const reply = await fetch(`http://127.0.0.1:${world.hangar.server.port}/api/v1${agent.path}/files`, {
    method: "POST",
    headers: { authorization: `Bearer ${world.hangar.token}`, "content-type": "multipart/form-data; boundary=b" },
    body: Buffer.from(form, "latin1"),
  });
  await expectStoredAs(await reply.json(), name, "content");
});

test("marks that do not show hide neither a refused type nor a way out", async () => {
  expect((await agent.upload("setup.e\u200bxe", "x")).body.code).toBe("file_type_refused");
  expect((await agent.upload(".\u200b.", "x")).body.code).toBe("invalid_filename");
});

test("a file that came another way is found by the name that one types, unless that could mean two", async () => {
  await sh(agent, "mkdir cafe\u0301; echo -n one >'cafe\u0301/a %22b%22'; touch 'x\u00a0y' 'x\u202fy'");
  expect((await download('café/a "b"')).body).toBe("one");
  expect((await download("x y")).status).toBe(404);
  expect((await download("x\u00a0y")).status).toBe(200);
});

test("a download has its exact name, and a plain one for curl", () => {
  expect(attachmentNamed('é "100%" 日\r\n.txt')).toBe(
    `attachment; filename="e _100__ ___.txt"; filename*=UTF-8''%C3%A9%20%22100%25%22%20%E6%97%A5%0D%0A.txt`,
  );
});
