import { defineAdapter } from "../../adapter.ts";
import { everyInterval } from "../../fields.ts";
import { PlatformError } from "../../platform-error.ts";
import { plain } from "../../text/markup.ts";
import { readChanges, readDeletions, startWatching } from "./changes.ts";
import { config, type OdooAddress, type OdooChannel } from "./config.ts";
import { writeNote } from "./notes.ts";
import { odooOf } from "./rpc.ts";

/** A model that Odoo refuses is reported, and holds up no other. */
async function forEachModel(channel: OdooChannel, step: (model: string) => Promise<unknown>): Promise<void> {
  await odooOf(channel);
  const faults: string[] = [];
  for (const model of channel.config.models) {
    await step(model).catch((error) => {
      if (!(error instanceof PlatformError) || error.kind !== "rejected") throw error;
      faults.push(`${model}: ${error.message}`);
    });
  }
  if (faults.length > 0) throw new PlatformError("rejected", faults.join(" "));
}

export const odooEvents = defineAdapter<OdooAddress>()({
  id: "odoo-events",
  name: "Odoo Events",
  description: "Passes on new, changed and deleted Odoo records, and logs the answer as a note.",
  setup: {
    title: "Watch an Odoo database",
    webhookRequired: false,
    docsUrl: "https://www.odoo.com/documentation/18.0/developer/reference/external_api.html",
    steps: [
      "Make an Odoo user for the agent, who may read the records and log notes on them.",
      "As that user, create an API key under Preferences, Account Security, and save it here as the password.",
      "Name the models and the events to watch, and change a record.",
    ],
  },
  config,
  guarded: () => true,
  format: () => ({ markup: plain, maxLength: Infinity }),
  attachesFiles: true,

  register: (channel) => forEachModel(channel, (model) => startWatching(channel, model)),

  schedule: {
    next: everyInterval,
    run: (channel) =>
      forEachModel(channel, async (model) => {
        await readChanges(channel, model);
        if (channel.config.events.includes("unlink")) await readDeletions(channel, model);
      }),
  },

  // Odoo signs no webhook, so its body is never read.
  async receive(channel, { method }) {
    if (method === "POST" && channel.config.webhookUrl) await channel.pollSoon();
    return undefined;
  },

  send: writeNote,
});
