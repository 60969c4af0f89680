import fc from "fast-check";
import { expect, test } from "vitest";
import { createMask } from "../../src/programs/supervisor/mask.ts";

test("a secret is hidden in its common spellings, and a short value is left alone", () => {
  const mask = createMask();
  mask.learn(['p@ss "word"', "true"]);
  const text = `p@ss "word" ${JSON.stringify('p@ss "word"')} ${encodeURIComponent('p@ss "word"')} ${btoa('p@ss "word"')} true`;
  expect(mask.apply(text)).toBe('[secret] "[secret]" [secret] [secret]= true');
});

test("text that arrives in any pieces is masked as it would be whole", () => {
  const secret = "abaabb";
  const mask = createMask();
  mask.learn([secret]);
  const pieces = fc.array(fc.constantFrom("a", "b", "ab", "aba", "abb", " ", secret), { maxLength: 12 });
  const property = fc.property(pieces, (chunks) => {
    let [shown, held] = ["", ""];
    for (const chunk of chunks) {
      const [safe, rest] = mask.split(held + chunk);
      [shown, held] = [shown + safe, rest];
    }
    expect(shown + held).toBe(mask.apply(chunks.join("")));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
