// Searches a knowledge base, and one ten times its size, through the API. Usage: tsx bench/search.ts [passages]
import { json } from "node:stream/consumers";
import { startHangar } from "../test/support/hangar.ts";
import { listen } from "../test/support/machine.ts";

const SMALL = Number(process.argv[2] ?? 10_000);
const TARGET = 10;
const VOCABULARY = 50_000;
const WORDS_A_PASSAGE = 120;
const PASSAGES_A_DOCUMENT = 100;
const DIMENSIONS = 768;
const SEARCHES = 40;

let seed = 1;
const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
const wordAt = (rank: number) => `w${Math.floor(rank).toString(36)}x`;
/** By Zipf's law, as in real text: a few words are in every passage, and most are rare. */
const word = () => wordAt(VOCABULARY ** random());
const many = <Item>(count: number, make: (index: number) => Item) => Array.from({ length: count }, (_, n) => make(n));

const QUERIES = {
  "a question": many(SEARCHES, () => many(8, word).join(" ")),
  "two rare words": many(SEARCHES, () => many(2, () => wordAt(2000 + random() * 8000)).join(" ")),
  "three common words": many(SEARCHES, () => many(3, () => wordAt(1 + random() * 20)).join(" ")),
};

/** It answers at once, so the time is all Hangar's. */
const embedder = await listen(async (request, response) => {
  if (request.method === "GET") return void response.writeHead(404).end();
  const { input } = (await json(request)) as { input: string[] };
  const embedding = () => many(DIMENSIONS, () => Math.round(random() * 200 - 100));
  response.end(JSON.stringify({ data: input.map((_, index) => ({ index, embedding: embedding() })) }));
});
const MODES = {
  words: {},
  "words and vectors": {
    HANGAR_MODEL_URL: embedder.url,
    HANGAR_DEFAULT_MODEL: "custom/chat",
    HANGAR_EMBEDDING_MODEL: "custom/random",
  },
};

/** On a server of its own, since the index is shared, and the larger base would slow the smaller. */
async function startBase(passages: number, settings: object) {
  const hangar = await startHangar({ ...settings, HANGAR_LOG_LEVEL: "warn" });
  const path = `/api/agent/kb/${(await hangar.post("/api/agent/kb", { name: "Bench" })).id}`;
  for (let stored = 0; stored < passages; ) {
    const content = many(PASSAGES_A_DOCUMENT, () => `${many(WORDS_A_PASSAGE, word).join(" ")}\f`).join("");
    const saved = await hangar.post(`${path}/documents`, { type: "text", name: `From ${stored}`, content });
    if (saved.warnings.length > 0) throw new Error(saved.warnings[0]);
    stored += saved.passage_count;
  }
  async function time(query: string): Promise<number> {
    const start = performance.now();
    const { results } = await hangar.post(`${path}/search`, { query });
    if (results.length === 0) throw new Error(`Nothing was found for "${query}".`);
    return performance.now() - start;
  }
  return { time, close: hangar.close };
}

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1] as number;

console.log(`| Search by | Query | ${SMALL} passages | ${SMALL * 10} passages | Ratio (at most ${TARGET}) |`);
console.log("|---|---|---|---|---|");
for (const [mode, settings] of Object.entries(MODES)) {
  const [small, large] = [await startBase(SMALL, settings), await startBase(SMALL * 10, settings)];
  try {
    for (const [kind, queries] of Object.entries(QUERIES)) {
      // In turns, so that a busy moment slows both alike.
      const pairs: [number, number][] = [];
      for (const query of queries) pairs.push([await small.time(query), await large.time(query)]);
      const [few, lots] = [median(pairs.map(([ms]) => ms)), median(pairs.map(([, ms]) => ms))];
      console.log(`| ${mode} | ${kind} | ${few.toFixed(1)} ms | ${lots.toFixed(1)} ms | ${(lots / few).toFixed(1)} |`);
      if (lots / few > TARGET) process.exitCode = 1;
    }
  } finally {
    await Promise.all([small.close(), large.close()]);
  }
}
embedder.close();
