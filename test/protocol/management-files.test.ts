import { randomBytes } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tinyModel } from "../support/gguf.ts";
import { startHangar } from "../support/hangar.ts";
import { until } from "../support/machine.ts";
import { download, ended, form, PUBLIC, refusalOf, startUpload } from "../support/management.ts";
import { closedAfter, useHangar } from "../support/suites.ts";

const world = useHangar({ HANGAR_UPLOADS_MB: "10" });
const folderOf = ({ sessionId }, hangar = world.hangar) => join(hangar.dataDir, "chunks", sessionId);

test("a whole file gets a link that needs no key, opens that file alone, and expires", async () => {
  const { hangar } = world;
  const send = (text) =>
    hangar
      .as(undefined)
      .post(`${PUBLIC}/files`, form(text, { fileContext: "bulkImport" }), { "x-api-key": hangar.token });
  const [file, other] = [await send("naïve"), await send("other")];
  expect(String(await download(file.url))).toBe("naïve");

  const stale = hangar.server.services.management.downloadUrls.urlOf(
    { id: file.fileId, organizationId: 1 },
    Date.now() - 86_401_000,
  );
  expect(String(await download(stale))).toContain("This link has expired");
  for (const url of [
    file.url.replace(file.fileId, other.fileId),
    stale.replace("token=1.", "token=1.9"),
    file.url.split("?")[0],
  ])
    expect((await fetch(url)).status).toBe(403);
  await hangar.delete(`${PUBLIC}/files/${file.fileId}`);
  expect((await fetch(file.url)).status).toBe(404);
});

test("chunks may come out of order, at once and twice, and those that are missing are named", async () => {
  const pieces = [300_000, 1, 70_000, 0, 5].map((size) => randomBytes(size));
  const upload = await startUpload(world.hangar, 370_006, 5);
  await Promise.all([upload.send(4, pieces[4]), upload.send(0, "a first try"), upload.send(2, pieces[2])]);
  const early = await upload.complete();
  expect(refusalOf(early)).toMatch(/^400 These chunks are missing: 1, 3\./);
  expect(early.body.error.details.missingChunks).toEqual([1, 3]);

  expect((await upload.send(3, pieces[3])).body).toEqual({ chunkNumber: 3, sessionId: upload.sessionId });
  await upload.send(1, pieces[1]);
  expect(refusalOf(await upload.complete())).toBe("400 The chunks have 70017 bytes, and fileSize is 370006.");
  await Promise.all([upload.send(0, pieces[0]), upload.send(0, pieces[0])]);
  expect(readdirSync(folderOf(upload))).toHaveLength(5);

  const [done, again] = await Promise.all([upload.complete(), upload.complete()]);
  expect(done.body).toMatchObject({ name: "data.bin", fileId: again.body.fileId });
  expect((await download(done.body.url)).equals(Buffer.concat(pieces))).toBe(true);
  expect(existsSync(folderOf(upload))).toBe(false);
  expect(refusalOf(await upload.send(1, "x"))).toMatch(/^409 This upload is over/);
});

test("a chunk that is misnumbered, too large or cut off is refused, and leaves nothing", async () => {
  const upload = await startUpload(world.hangar, 100, 2);
  for (const number of [2, -1, "one", ""]) expect(refusalOf(await upload.send(number, "x"))).toMatch(/^400 .*0 to 1/);
  expect(refusalOf(await upload.send(0, Buffer.alloc(3_000_000)))).toMatch(/^413 .*100 bytes/);
  await upload.send(0, Buffer.alloc(60));
  expect(refusalOf(await upload.send(1, Buffer.alloc(41)))).toMatch(/^413/);

  const headers = { "x-api-key": world.hangar.token, "content-type": "multipart/form-data; boundary=b" };
  const cut = request(world.hangar.url + upload.path, { method: "POST", headers }).on("error", () => {});
  cut.write('--b\r\ncontent-disposition: form-data; name="file"; filename="a"\r\n\r\nhalf of a chunk');
  await until(() => readdirSync(folderOf(upload)).length === 2);
  cut.destroy();
  await until(() => readdirSync(folderOf(upload)).length === 1);
  expect((await upload.complete()).body.error.details.missingChunks).toEqual([1]);
});

test("an upload that would pass the quota is refused at its start", async () => {
  const first = await startUpload(world.hangar, 6_000_000, 1);
  await expect(startUpload(world.hangar, 6_000_000, 1)).rejects.toThrow(/413.*10 MB in all/);
  await world.hangar.delete(first.path);
  expect((await startUpload(world.hangar, 6_000_000, 1)).sessionId).not.toBe(first.sessionId);
});

test("a restart keeps uploads and jobs, and clears what was abandoned", async () => {
  const before = await startHangar();
  const model = tinyModel(["a"]);
  const [abandoned, halfway] = [await startUpload(before, 2, 2), await startUpload(before, 2, 2)];
  const importing = await startUpload(before, model.length, 1, { fileContext: "Model" });
  await Promise.all([abandoned.send(0, "a"), halfway.send(0, "a"), importing.send(0, model)]);

  const { db, jobs } = before.server.services;
  await jobs.close();
  const job = (await importing.complete()).body;
  expect(job).toMatchObject({ modelId: importing.modelId, jobType: "MODELS", action: "IMPORT", status: "IN_PROGRESS" });
  await db.updateTable("uploadSessions").set({ expiresAt: 1 }).where("id", "!=", halfway.sessionId).execute();
  await before.stop();

  const after = closedAfter(await startHangar(before.environment));
  const id = job.dockStatusId;
  expect(await ended(after, job)).toMatchObject({ status: "SUCCESS", _id: id, "dock-statusId": id });
  await expect.poll(() => existsSync(folderOf(abandoned, after))).toBe(false);
  expect(refusalOf(await after.request("POST", `${abandoned.path}/complete`))).toMatch(/^404 .*lasts a day/);
  await after.post(halfway.path, form("b", { chunkNumber: 1 }));
  expect(String(await download((await after.post(`${halfway.path}/complete`)).url))).toBe("ab");
});
