import { z } from "zod";
import { id, iso, time } from "../../schemas.ts";

export const integerId = z.coerce.number().int();
export const baseParams = z.object({ id: integerId });
export const lakeParams = z.object({ lake: id });
export const metadata = z.record(z.string(), z.unknown()).optional();
export const deleted = z.object({ deleted: z.literal(true) });

export const times = { created_at: time, updated_at: time };
export const timesOf = ({ createdAt, updatedAt }: { createdAt: number; updatedAt: number }) => ({
  created_at: iso(createdAt),
  updated_at: iso(updatedAt),
});
