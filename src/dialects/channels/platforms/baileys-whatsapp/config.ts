import { z } from "zod";
import type { Channel } from "../../adapter.ts";
import { field } from "../../fields.ts";

const digitsOf = (number: string) => number.replace(/[\s()+.-]/g, "").replace(/^00/, "");
const isNumber = (digits: string) => /^[1-9]\d{6,14}$/.test(digits);

export const config = z.object({
  phoneNumber: field
    .text("The account's number with its country code, such as 15551234567")
    .transform(digitsOf)
    .refine(isNumber, "expected a number with its country code"),
  allowedNumbers: field
    .text("Answer only these numbers, with commas between")
    .transform((numbers) =>
      numbers
        .split(/[,;\n]/)
        .map(digitsOf)
        .filter(Boolean),
    )
    .refine(
      (numbers) => numbers.length > 0 && numbers.every(isNumber),
      "expected numbers with their country codes, with commas between",
    )
    .optional(),
});

export interface ChatAddress {
  chat: string;
}

export type BaileysChannel = Channel<z.infer<typeof config>, ChatAddress>;
