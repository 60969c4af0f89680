import { randomUUID } from "node:crypto";
import { z } from "zod";
import { succeeded } from "../../platform-error.ts";
import { hmacHex } from "../../webhook.ts";
import { callGoogle } from "../google/api.ts";
import { type DriveChannel, FILES } from "./config.ts";

interface Watch {
  id: string;
  resourceId: string;
  /** The folder, and where its notices go. */
  subject: string;
  renewAt: number;
}

/** The longest that Drive watches a file. */
const DAY_MS = 86_400_000;

const watching = z.object({ resourceId: z.string(), expiration: z.coerce.number() });

export const pushTokenOf = ({ id, config }: DriveChannel) => hmacHex(config.refreshToken, `drive push ${id}`);

export async function stopWatch(channel: DriveChannel): Promise<void> {
  const watch = await channel.state.get<Watch>("watch");
  if (!watch) return;
  await succeeded(
    callGoogle(channel, "/drive/v3/channels/stop", { json: { id: watch.id, resourceId: watch.resourceId } }),
  );
  await channel.state.set("watch", undefined);
}

/** Drive cannot prolong a watch, so it is replaced halfway through its life. */
export async function keepWatch(channel: DriveChannel): Promise<void> {
  const { folderId, webhookUrl: address } = channel.config;
  const token = pushTokenOf(channel);
  const subject = [folderId, address, token].join(" ");
  const watch = await channel.state.get<Watch>("watch");
  if (watch?.subject === subject && watch.renewAt > Date.now()) return;
  await stopWatch(channel);
  if (!address) return;

  const json = { id: randomUUID(), type: "web_hook", address, token, expiration: String(Date.now() + DAY_MS) };
  const reply = await callGoogle(channel, `${FILES}/${folderId}/watch`, { json, query: { supportsAllDrives: "true" } });
  const { resourceId, expiration } = reply.json(watching);
  await channel.state.set("watch", { id: json.id, resourceId, subject, renewAt: (Date.now() + expiration) / 2 });
}
