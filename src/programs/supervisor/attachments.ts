import { buffer } from "node:stream/consumers";
import type { Prompt } from "../../sandbox/link/protocol.ts";
import * as files from "./files.ts";

export interface Picture {
  name: string;
  mime: string;
  /** A data URL. */
  url: string;
}

const MAX_PICTURE_BYTES = 5 * 1024 * 1024;
/** In base64 this leaves room in a model call, which may be 32 MB. */
const MAX_TOTAL_BYTES = 15 * 1024 * 1024;

/** The kinds that every provider takes, by their first bytes in hex. */
const SIGNATURES = {
  "image/png": /^89504e470d0a1a0a/,
  "image/jpeg": /^ffd8ff/,
  "image/gif": /^474946383[79]61/,
  "image/webp": /^52494646.{8}57454250/,
};

const mimeOf = (bytes: Buffer) =>
  Object.entries(SIGNATURES).find(([, signature]) => signature.test(bytes.toString("hex", 0, 12)))?.[0];

function seesPictures({ chosenModel, model }: Prompt): boolean {
  const modalities = (chosenModel ?? model)?.definition?.modalities as { input?: string[] } | undefined;
  return modalities?.input?.includes("image") ?? false;
}

/** Reads a prompt's files. Its pictures go to the model as they are, and the context names every one of `files`. */
export async function attach(prompt: Prompt): Promise<{ pictures: Picture[]; context: string | undefined }> {
  const { files: required = [], mentioned = [] } = prompt;
  const pictures: Picture[] = [];
  let total = 0;

  async function take(path: string) {
    // The last byte is counted, so a file that is too large shows it.
    const bytes = await buffer(await files.read(path.split("/"), MAX_PICTURE_BYTES));
    const mime = mimeOf(bytes);
    if (!mime) return;
    if (!seesPictures(prompt)) throw new Error(`${path} is a picture, and this model cannot see pictures.`);
    if (bytes.length > MAX_PICTURE_BYTES) throw new Error(`${path} is too large. A picture can be at most 5 MB.`);
    if (total + bytes.length > MAX_TOTAL_BYTES) throw new Error("The pictures of one message can total at most 15 MB.");
    total += bytes.length;
    pictures.push({ name: path, mime, url: `data:${mime};base64,${bytes.toString("base64")}` });
  }

  for (const path of required) await take(path);
  for (const path of mentioned) await take(path).catch(() => {});

  if (required.length === 0) return { pictures, context: prompt.context };
  const note = `The next message comes with these files, in your working directory: ${JSON.stringify(required)}\n\n`;
  return { pictures, context: (prompt.context ?? "") + note };
}
