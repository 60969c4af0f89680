import type { Channels } from "../channels/channels.ts";
import type { Parts as ChannelParts } from "../channels/parts.ts";

/** What publishing stands on. */
export type Parts = ChannelParts & { channels: Channels };
