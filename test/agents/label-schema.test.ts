import { expect, test } from "vitest";
import { labelFilterSchema, labelsSchema } from "../../src/platform/labels.ts";

const many = (count: number) => Object.fromEntries(Array.from({ length: count }, (_, n) => [`k${n}`, "v"]));

test.each([{}, { customer: "acme", "app.io/tier": "", constructor: "é: 😀" }, many(32)])("%j are labels", (labels) => {
  expect(labelsSchema.parse(labels)).toEqual(labels);
});

test.each([
  [many(33), /at most 32 labels/],
  [{ "a:b": "c" }, /expected a key/],
  [{ ["k".repeat(65)]: "c" }, /expected a key/],
  [JSON.parse('{"__proto__": "c"}'), /expected a key/],
  [{ a: 1 }, /expected string/],
  [{ a: "v".repeat(257) }, /256/],
  [{ a: "two\nlines" }, /one line/],
  [["a"], /expected record/],
])("refusal %#", (labels, reason) => {
  expect(labelsSchema.safeParse(labels).error?.issues[0].message).toMatch(reason);
});

test("a filter is split at its first colon", () => {
  expect(labelFilterSchema.parse("url:http://a")).toEqual([["url", "http://a"]]);
  expect(labelFilterSchema.parse(["a:", "b:c"])).toEqual([
    ["a", ""],
    ["b", "c"],
  ]);
  for (const text of ["", "acme", ":acme"]) expect(labelFilterSchema.safeParse(text).success).toBe(false);
});
