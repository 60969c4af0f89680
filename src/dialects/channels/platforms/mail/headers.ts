import type { ParsedMail } from "mailparser";

/** Each value of a header, topmost first, unfolded and otherwise as it was written. */
export const headerValues = ({ headerLines }: ParsedMail, name: string) =>
  headerLines
    .filter(({ key }) => key === name)
    .map(({ line }) =>
      line
        .slice(line.indexOf(":") + 1)
        .replace(/\s+/g, " ")
        .trim(),
    );

export const domainOf = (address: string) => address.slice(address.lastIndexOf("@") + 1);
