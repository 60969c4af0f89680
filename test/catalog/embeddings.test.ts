import { createHash } from "node:crypto";
import { json } from "node:stream/consumers";
import { expect, test } from "vitest";
import { startHangar } from "../support/hangar.ts";
import { listen } from "../support/machine.ts";
import { closedAfter } from "../support/suites.ts";

const KEY = "embedding-key-7c1d";
const TOPICS = [/refund|money back/i, /deliver|parcel/i, /open|hours/i];

/** A stand-in for OpenAI's embeddings API, with a dimension for each topic. */
async function startEmbedder(vectorOf = (text) => TOPICS.map((topic) => Number(topic.test(text)))) {
  const model = { isDown: false, requests: [] };
  const server = await listen(async (request, response) => {
    if (request.method === "GET") return response.writeHead(404).end();
    const body = await json(request);
    model.requests.push({ ...body, path: request.url, authorization: request.headers.authorization });
    if (model.isDown) return response.writeHead(401).end(`Incorrect key: ${KEY}`);
    const data = body.input.map((text, index) => ({
      index,
      embedding: vectorOf(text),
    }));
    response.end(JSON.stringify({ data: data.reverse() }));
  });
  const settings = { HANGAR_MODEL_URL: server.url, HANGAR_MODEL_KEY: KEY, HANGAR_DEFAULT_MODEL: "custom/chat" };
  return Object.assign(model, {
    settings: { ...settings, HANGAR_EMBEDDING_MODEL: "custom/topics" },
    close: server.close,
  });
}

async function fill(hangar) {
  const path = `/api/agent/kb/${(await hangar.post("/api/agent/kb", { name: "Shop" })).id}`;
  const texts = { Refunds: "Refunds take a week.", Door: "Use the back door.", Post: "Parcels leave daily." };
  const warnings = [];
  for (const [name, content] of Object.entries(texts)) {
    warnings.push(...(await hangar.post(`${path}/documents`, { type: "text", name, content })).warnings);
  }
  return { path, warnings };
}

const sum = (values) => values.reduce((total, value) => total + value);
const found = async (hangar, path, query) =>
  (await hangar.post(`${path}/search`, { query })).results.map(({ document }) => document);

test("results by meaning are merged with results by words", async () => {
  const model = closedAfter(await startEmbedder());
  const hangar = closedAfter(await startHangar(model.settings));
  const { path } = await fill(hangar);

  expect(await found(hangar, path, "delivery")).toEqual(["Post"]);
  expect((await found(hangar, path, "money back")).sort()).toEqual(["Door", "Refunds"]);
  expect(await found(hangar, path, "money back door week")).toEqual(["Refunds", "Door"]);
  expect(model.requests[0]).toMatchObject({ path: "/v1/embeddings", model: "topics", authorization: `Bearer ${KEY}` });
});

test("while the model fails, words still work, and the vectors are made later", async () => {
  const model = Object.assign(closedAfter(await startEmbedder()), { isDown: true });
  const before = await startHangar(model.settings);
  const { path, warnings } = await fill(before);
  expect(warnings[0]).toMatch(/answered 401.*found by their words alone/);
  expect(await found(before, path, "money back")).toEqual(["Door"]);
  expect(warnings.join() + before.logs.join()).not.toContain(KEY);
  await before.stop();

  model.isDown = false;
  const after = closedAfter(await startHangar({ ...model.settings, HANGAR_DATA_DIR: before.dataDir }));
  await expect.poll(() => found(after, path, "delivery")).toEqual(["Post"]);
});

test("among more passages than are measured in full, the nearest are those of an exact search", async () => {
  const vectorOf = (text) => [...new Int8Array(createHash("shake256", { outputLength: 100 }).update(text).digest())];
  const model = closedAfter(await startEmbedder(vectorOf));
  const hangar = closedAfter(await startHangar(model.settings));
  const pages = Array.from({ length: 9000 }, (_, index) => `p${index}`);
  const path = `/api/agent/kb/${(await hangar.post("/api/agent/kb", { name: "Large" })).id}`;
  await hangar.post(`${path}/documents`, { type: "text", name: "Pages", content: pages.join("\f") });

  const vectors = pages.map(vectorOf);
  for (const query of ["one", "two", "three"]) {
    const target = vectorOf(query);
    const closeness = vectors.map((vector) => sum(vector.map((x, n) => x * target[n])) / Math.hypot(...vector));
    const exact = [...pages.keys()].sort((a, b) => closeness[b] - closeness[a]).map((index) => pages[index]);
    const { results } = await hangar.post(`${path}/search`, { query, limit: 3 });
    expect(results.map(({ text }) => text).sort()).toEqual(exact.slice(0, 3).sort());
  }
});
