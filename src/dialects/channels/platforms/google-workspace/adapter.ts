import { extname } from "node:path";
import { unauthorized } from "../../../../platform/errors.ts";
import { defineAdapter } from "../../adapter.ts";
import { everyInterval } from "../../fields.ts";
import { MAX_FILE_BYTES } from "../../limits.ts";
import { plain } from "../../text/markup.ts";
import { headerOf, sameSecret } from "../../webhook.ts";
import { callGoogle, setupSteps, uploadToGoogle } from "../google/api.ts";
import { config, type DriveAddress, FILES } from "./config.ts";
import { knownFiles, listFolder, REPLY_MARK, readFolder } from "./folder.ts";
import { keepWatch, pushTokenOf, stopWatch } from "./push.ts";

export const googleWorkspace = defineAdapter<DriveAddress>()({
  id: "google-workspace",
  name: "Google Workspace",
  description: "Passes on each new or changed file in a Drive folder, and saves the answer beside it.",
  setup: {
    title: "Watch a Drive folder",
    webhookRequired: false,
    docsUrl: "https://developers.google.com/workspace/drive/api/guides/api-specific-auth",
    steps: [
      ...setupSteps("Google Drive", "the scope drive"),
      "Give the address of a folder that the account may edit, and put a file in it.",
    ],
  },
  config,
  guarded: () => true,
  format: () => ({ markup: plain, maxLength: Infinity }),
  attachesFiles: true,

  register: async (channel) => void (await knownFiles(channel)),
  unregister: stopWatch,

  schedule: {
    next: everyInterval,
    async run(channel) {
      await readFolder(channel);
      await keepWatch(channel);
    },
  },

  async receive(channel, request) {
    if (!sameSecret(headerOf(request, "x-goog-channel-token"), pushTokenOf(channel))) {
      throw unauthorized("X-Goog-Channel-Token is not this instance's.");
    }
    if (headerOf(request, "x-goog-resource-state") !== "sync") await channel.pollSoon();
    return undefined;
  },

  download: async (channel, ref) => (await callGoogle(channel, `${FILES}/${ref}`, { maxBytes: MAX_FILE_BYTES })).body,

  async send(channel, { folderId, name }, { id, text, files }) {
    const answer = { name: `${name}.txt`, mediaType: "text/plain", content: Buffer.from(text) };
    // An earlier attempt may have written some of them.
    const written = await listFolder(channel, folderId, `properties has { key='hangarReply' and value='${id}' }`);
    for (const file of [answer, ...files]) {
      const ending = extname(file.name);
      const marked = file.name.slice(0, file.name.length - ending.length) + REPLY_MARK + ending;
      if (written.some((earlier) => earlier.properties?.hangarReply === id && earlier.name === marked)) continue;
      const fields = { name: marked, parents: [folderId], properties: { hangarReply: id } };
      await uploadToGoogle(channel, `${FILES}?supportsAllDrives=true`, fields, file.mediaType, file.content);
    }
  },
});
