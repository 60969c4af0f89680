import type { EventData as Sent } from "../runs/event-types.ts";
import type { EventData } from "./types.ts";

/** Events have no schema to derive types from, so this fails to compile when the server's no longer fit the client's. */
export const inStep = (sent: Sent): EventData => sent;
