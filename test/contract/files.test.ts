import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { get } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { beforeAll, expect, test } from "vitest";
import { until } from "../support/machine.ts";
import { onEachHarness, useHangar } from "../support/suites.ts";

const MB = 1024 * 1024;

onEachHarness("files", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime });
  let agent;
  beforeAll(async () => {
    agent = await world.hangar.createAgent();
  });
  const request = (method, path) => world.hangar.request(method, `${agent.path}/files${path}`);

  test("an upload keeps its name and bytes, and the agent can read and edit it", async () => {
    const name = "résumé 日本 #1 $(x).txt";
    expect((await agent.upload(name, "old")).status).toBe(200);
    expect((await agent.upload(`C:\\Users\\me/${name}`, "new")).body).toEqual({
      agentId: agent.id,
      filename: name,
      path: `/workspace/uploads/${name}`,
      size: 3,
    });
    await world.shell(agent, "for file in uploads/*; do printf ' and more' >> \"$file\"; done");

    const { files } = (await request("GET", "?path=/workspace/uploads")).body;
    expect(files).toEqual([{ name, path: `/workspace/uploads/${name}`, type: "file", size: 12 }]);
    const download = await request("GET", files[0].path.split("/").map(encodeURIComponent).join("/"));
    expect(download.body).toBe("new and more");
    expect(download.headers.get("content-type")).toBe("application/octet-stream");
    expect(download.headers.get("content-disposition")).toContain("r%C3%A9sum%C3%A9");

    expect((await request("DELETE", "/uploads")).body).toEqual({ deleted: true });
    expect(await agent.files()).toEqual([]);
  });

  test.each([
    ["../escape.txt", "invalid_filename"],
    ["a/../../b", "invalid_filename"],
    ["folder/", "invalid_filename"],
    ["語".repeat(86), "invalid_filename"],
    ["SETUP.Exe", "file_type_refused"],
    ["run.bat. ", "file_type_refused"],
  ])("the name %s is refused", async (name, code) => {
    expect(await agent.upload(name, "x")).toMatchObject({ status: 400, body: { code } });
    expect(await agent.files()).toEqual([]);
  });

  test("a request with no file is refused", async () => {
    const form = new FormData();
    form.set("note", "no file here");
    for (const body of [form, { file: "x" }, undefined]) {
      expect(await world.hangar.request("POST", `${agent.path}/files`, body)).toMatchObject({
        status: 400,
        body: { code: "missing_file" },
      });
    }
  });

  test("an upload that is cut short leaves nothing behind", async () => {
    const { server, token, dataDir } = world.hangar;
    const socket = connect(server.port, "127.0.0.1");
    const headers = `Host: x\r\nAuthorization: Bearer ${token}\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: 9999`;
    socket.write(
      `POST /api/v1${agent.path}/files HTTP/1.1\r\n${headers}\r\n\r\n--b\r\nContent-Disposition: form-data; name="file"; filename="cut.txt"\r\n\r\nhalf of it`,
    );
    await until(() => readdirSync(join(dataDir, "incoming")).length === 1);
    socket.destroy();
    await until(() => readdirSync(join(dataDir, "incoming")).length === 0);
    expect(await agent.files()).toEqual([]);
  });

  test("the size limits hold, also under parallel uploads", async () => {
    expect(await agent.upload("huge", Buffer.alloc(50 * MB + 1))).toMatchObject({
      status: 400,
      body: { code: "file_too_large" },
    });
    const content = randomBytes(50 * MB);
    const replies = await Promise.all(["a", "b", "c"].map((name) => agent.upload(name, content)));
    expect(replies.map(({ status, body }) => body.code ?? status).sort()).toEqual([200, 200, "uploads_too_large"]);

    const [kept] = await agent.files("uploads");
    expect((await request("GET", `/uploads/${kept}`)).bytes.equals(content)).toBe(true);
    expect((await agent.upload(kept, "replacing needs no extra room")).status).toBe(200);
    expect(await agent.files()).toEqual(["uploads"]);
    await request("DELETE", "/uploads");
  });

  test("no path leaves the workspace or follows a link", async () => {
    await world.shell(
      agent,
      "mkdir real; echo kept > real/file; ln -s real uploads; ln -s /etc/passwd passwd; mkfifo pipe",
    );
    for (const [method, path, code] of [
      ["GET", "/passwd", "symlink"],
      ["GET", "/uploads/file", "symlink"],
      ["GET", "?path=uploads", "symlink"],
      ["DELETE", "/uploads/file", "symlink"],
      ["GET", "/pipe", "not_a_file"],
      ["GET", "/real", "not_a_file"],
      ["GET", "?path=real/file", "not_a_directory"],
      ["GET", "?path=../home", "invalid_path"],
      ["GET", "/..%2Fhome", "invalid_path"],
      ["GET", "/a%00b", "invalid_path"],
      ["DELETE", "/workspace", "invalid_path"],
    ]) {
      expect(await request(method, path), path).toMatchObject({ status: 400, body: { code } });
    }
    expect(await agent.upload("file", "overwritten")).toMatchObject({ status: 400, body: { code: "symlink" } });
    expect(await request("GET", "/missing")).toMatchObject({ status: 404, body: { code: "file_not_found" } });

    // fetch would tidy this path before sending it.
    const { server, token } = world.hangar;
    const options = { host: "127.0.0.1", port: server.port, headers: { authorization: `Bearer ${token}` } };
    const [response] = await once(get({ ...options, path: `/api/v1${agent.path}/files/real/../../home` }), "response");
    expect(await json(response)).toMatchObject({ code: "invalid_path" });
    expect(await agent.file("real/file")).toBe("kept\n");
  });

  test("a listing comes in pages", async () => {
    const first = (await request("GET", "?limit=3")).body;
    const second = (await request("GET", `?limit=3&cursor=${first.nextCursor}`)).body;
    expect([...first.files, ...second.files].map(({ name, type }) => `${name} ${type}`)).toEqual([
      "passwd symlink",
      "pipe other",
      "real directory",
      "uploads symlink",
    ]);
    expect(second.nextCursor).toBeNull();
  });
});
