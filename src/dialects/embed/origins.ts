import { z } from "zod";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { allowedOrigins, allowOrigins } from "./allowed-origins.ts";

const PATH = "/api/v1/organization/embedding";

const tags = ["Links"];

// They all go in one header, and nginx by default refuses a reply whose headers pass 4 kB.
const MAX_LENGTH = 3000;

const embeddingSchema = z.object({
  allowedOrigins: z
    .array(z.string().max(300))
    .refine((origins) => origins.join(" ").length <= MAX_LENGTH, `expected at most ${MAX_LENGTH} characters in all`)
    .nullable()
    .describe("Such as https://app.example.com or https://*.example.com. Null lets any site embed a link."),
});

export function originRoutes(app: App, { db }: Pick<Services, "db">): void {
  const response = { 200: z.object({ allowedOrigins: z.array(z.string()).nullable() }) };

  app.get(
    PATH,
    {
      config: { access: "organization:read" },
      schema: { tags, summary: "Read which sites may embed the organization's links", response },
    },
    async ({ caller }) => ({ allowedOrigins: await allowedOrigins(db, caller.organizationId) }),
  );

  app.patch(
    PATH,
    {
      config: { access: "organization:write" },
      schema: { tags, summary: "Set which sites may embed the organization's links", body: embeddingSchema, response },
    },
    async ({ caller, body }) => ({ allowedOrigins: await allowOrigins(db, caller, body.allowedOrigins) }),
  );
}
