import type { FastifyRequest } from "fastify";
import { asTyped, withQuotes } from "../../sandbox/link/file-names.ts";

/** How .NET sends a name that is not ASCII, after the manner of mail. */
const ENCODED_WORD = /^=\?utf-8\?B\?([A-Za-z\d+/]+={0,2})\?=$/i;
const EXACT_NAME = /;\s*filename\*=(utf-8|iso-8859-1)'[\w-]*'([^;\s]+)/i;
const PLAIN_NAME = /;\s*filename="([^"]*)"/i;
const START_BYTES = 65_536;

/** The parts of a form, each file under the name that its sender sees. */
export async function* formParts(request: FastifyRequest, options: Parameters<FastifyRequest["parts"]>[0]) {
  const parts = request.parts(options);
  const first = parts.next();
  // Only now, when the parser reads the body too.
  let start = Buffer.alloc(0);
  request.raw.on("data", function keep(chunk: Buffer) {
    start = Buffer.concat([start, chunk]);
    if (start.length >= START_BYTES) request.raw.off("data", keep);
  });

  for (let next = await first; !next.done; next = await parts.next()) {
    const part = next.value;
    if (part.type === "file") part.filename = nameOf(part.filename, start.toString());
    yield part;
  }
}

function nameOf(parsed: string | undefined, startOfForm: string): string {
  const name = exactName(parsed ?? "", startOfForm) ?? plainName(parsed ?? "");
  // What stands for a byte that was not UTF-8 is on no keyboard.
  return asTyped(name).replaceAll("\ufffd", "_");
}

function plainName(parsed: string): string {
  const encoded = ENCODED_WORD.exec(parsed)?.[1];
  return encoded ? Buffer.from(encoded, "base64").toString() : withQuotes(parsed);
}

/** A `filename*` goes before the `filename` beside it. Busboy 3.2 drops it then, so we look it up ourselves. */
function exactName(parsed: string, startOfForm: string): string | undefined {
  const headers = startOfForm.match(/^content-disposition:.*/gim) ?? [];
  const header = headers.find((line) => PLAIN_NAME.exec(line)?.[1] === parsed);
  const [, charset, encoded] = EXACT_NAME.exec(header ?? "") ?? [];
  if (!encoded) return undefined;
  const bytes = encoded.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  return new TextDecoder(charset).decode(Buffer.from(bytes, "latin1"));
}

/** The `Content-Disposition` of a download. `curl -OJ` reads only the plain name, and browsers prefer the other. */
export function attachmentNamed(name: string): string {
  const plain = name
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/[^ -~]|["\\%]/gu, "_");
  const exact = encodeURIComponent(name.toWellFormed()).replace(
    /['()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16)}`,
  );
  return `attachment; filename="${plain}"; filename*=UTF-8''${exact}`;
}
