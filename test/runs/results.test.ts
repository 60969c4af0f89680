import { expect, test } from "vitest";
import { jsonIn, readResult } from "../../src/runs/results/result.ts";
import { requireUsableSchema } from "../../src/runs/results/schema.ts";

const nested = (depth) => (depth === 0 ? {} : { items: nested(depth - 1) });
const read = (schema, reply) => readResult(JSON.stringify(schema), reply);

test.each([
  ['{"a": 1}', { a: 1 }],
  [" null\n", null],
  ['First:\n```js\nf({})\n```\nThen:\n```json\n{"a": "```"}\n```\nDone.', { a: "```" }],
  ['Here it is: [{"a": 1}].', [{ a: 1 }]],
])("the JSON in %j is found", (reply, value) => expect(jsonIn(reply)).toEqual({ value }));

test.each(["", "No.", '{"a": 1', '{"a": 1} or {"a": 2}', '[{"a": 1}, {"a"'])("%j holds none", (reply) =>
  expect(jsonIn(reply)).toBeUndefined(),
);

test.each([
  [{ type: "text" }, "schema/type must be"],
  [{ type: "object", requird: ["a"] }, 'unknown keyword: "requird"'],
  [{ type: "string", format: "colour" }, 'unknown format "colour"'],
  [{ pattern: "(" }, "Invalid regular expression"],
  [{ $ref: "#/$defs/missing" }, "can't resolve reference"],
  [{ $ref: "other.json" }, "can't resolve reference"],
  [{ $ref: "#" }, "call stack"],
  [{ $async: true }, "$async"],
  [{ description: "x".repeat(33_000) }, "32 KB"],
  [nested(65), "64 levels"],
])("unusable schema %# is refused with its cause", (schema, cause) =>
  expect(requireUsableSchema(schema)).rejects.toThrow(cause),
);

test("both drafts, recursion and a repeated $id are taken", async () => {
  const tree = { $id: "tree", type: "array", items: { $ref: "#" } };
  expect(await read(tree, "[[[]]]")).toEqual({ result: "[[[]]]" });
  expect(await read({ $id: "tree", type: "null" }, "null")).toEqual({ result: "null" });
  const pair = { $schema: "http://json-schema.org/draft-07/schema#", items: [{ type: "string", format: "date" }] };
  expect(await read(pair, '["soon"]')).toEqual({ problem: '/0 must match format "date"' });
});

test("a misfit names each problem, and nothing inherited or unwritable passes", async () => {
  const schema = { properties: { n: { type: "number" } }, required: ["toString"], additionalProperties: false };
  expect(await read(schema, '{"n": 1e999, "x": 1}')).toEqual({
    problem:
      "the value must have required property 'toString'; " +
      'the value must NOT have additional properties: "x"; /n must be number',
  });
  expect(await read({}, "[".repeat(50_000) + "]".repeat(50_000))).toEqual({ problem: expect.stringContaining("64") });
});

test("a pattern that backtracks for ever is given up on", async () => {
  expect(await read({ pattern: "^(a+)+$" }, `"${"a".repeat(60)}!"`)).toEqual({
    problem: "the value could not be checked: it took more than 1000 ms",
  });
});
