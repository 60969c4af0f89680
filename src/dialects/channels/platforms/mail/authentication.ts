import { domainToASCII } from "node:url";
import type { ParsedMail } from "mailparser";
import { domainOf, headerValues } from "./headers.ts";

/** Where each method names the domain that it checked. */
const CHECKED = new Map([
  ["dmarc", ["header.from"]],
  ["dkim", ["header.d", "header.i"]],
  ["spf", ["smtp.mailfrom"]],
]);

/** Comments and quoted strings hold text that the sender chose, which must not be read as a result. */
function withoutSendersText(header: string): string {
  let kept = "";
  let depth = 0;
  let quoted: string | undefined;
  for (const [token] of header.matchAll(/\\.|[()"]|[^\\()"]+/g)) {
    if (quoted !== undefined && token !== '"') quoted += token;
    else if (quoted !== undefined) {
      kept += /^[\w.+@-]*$/.test(quoted) ? quoted : "_";
      quoted = undefined;
    } else if (token === "(") depth++;
    else if (token === ")") depth = Math.max(0, depth - 1);
    else if (depth === 0 && token === '"') quoted = "";
    else if (depth === 0) kept += token;
  }
  return kept;
}

/** Reads an Authentication-Results header (RFC 8601). */
function resultsIn(header: string) {
  return withoutSendersText(header.toLowerCase())
    .split(";")
    .map((part) => {
      const [verdict = "", ...properties] = part.replace(/ ?= ?/g, "=").trim().split(/ +/);
      const [method = "", result] = verdict.split("=");
      const domains = properties
        .filter((property) => CHECKED.get(method)?.some((name) => property.startsWith(`${name}=`)))
        .map((property) => domainOf(property.slice(property.indexOf("=") + 1)));
      return { method, result, domains };
    });
}

/**
 * Whether the receiving server found that the mail comes from the domain of `from`. It writes its header above all
 * others, so only the topmost counts: any below may be the sender's own.
 */
export function passedAuthentication(mail: ParsedMail, from: string): boolean {
  if (headerValues(mail, "from").length !== 1 || mail.from?.value.length !== 1) return false;
  const results = resultsIn(headerValues(mail, "authentication-results")[0] ?? "");
  if (results.some(({ method, result }) => method === "dmarc" && result === "fail")) return false;
  const claimed = domainToASCII(domainOf(from));
  return claimed !== "" && results.some(({ result, domains }) => result === "pass" && domains.includes(claimed));
}
