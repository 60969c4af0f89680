import type { Agent } from "../../../agents/store.ts";
import { invalid, messageOf } from "../../../platform/errors.ts";
import type { NamedFile } from "../files.ts";
import { hasWorkspace } from "../inbox/attachments.ts";
import { MAX_FILE_BYTES, MAX_FILES } from "../limits.ts";
import type { Parts } from "../parts.ts";

/** A link to `./path` or `/workspace/path`. A bare `src/app.ts` is how models cite code, and sends nothing. */
const FILE_LINK = /\]\(<?(?:sandbox:|file:\/\/)?((?:\.|\/workspace)\/[^)>\n]{1,2048})>?\)/g;
const CODE = /```[\s\S]*?```|`[^`\n]*`/g;

function decoded(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

async function read({ files }: Pick<Parts, "files">, agent: Agent, path: string): Promise<NamedFile> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of await files.read(agent, path)) {
    bytes += chunk.length;
    if (bytes > MAX_FILE_BYTES) throw invalid("file_too_large", `It is larger than ${MAX_FILE_BYTES / 2 ** 20} MB.`);
    chunks.push(chunk);
  }
  return { name: path.split("/").at(-1) ?? path, content: Buffer.concat(chunks) };
}

/** Fetches the files that an answer links to, and says in the answer which could not be sent. */
export async function withAttachedFiles(parts: Pick<Parts, "files">, agent: Agent, answer: string) {
  const links = hasWorkspace(agent) ? [...answer.replace(CODE, "").matchAll(FILE_LINK)] : [];
  const paths = [...new Set(links.map(([, path = ""]) => decoded(path)))];
  const files: NamedFile[] = [];
  const paragraphs = [answer];
  for (const path of paths.slice(0, MAX_FILES)) {
    await read(parts, agent, path).then(
      (file) => files.push(file),
      (error) => paragraphs.push(`${path} could not be sent. ${messageOf(error)}`),
    );
  }
  if (paths.length > MAX_FILES) paragraphs.push(`Only the first ${MAX_FILES} files are sent.`);
  return { markdown: paragraphs.join("\n\n"), files };
}
