import { z } from "zod";
import { RIGHTS } from "../../accounts/access.ts";
import { createToken, deleteToken, listTokens, type Token } from "../../accounts/tokens.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { id, instant, iso, label, nextCursor, optional, pageQuery, time } from "./schemas.ts";

const tags = ["Tokens"];
const scopes = z.array(z.enum(RIGHTS)).min(1).max(100);

const tokenSchema = z.object({
  id,
  label: z.string(),
  prefix: z.string(),
  scopes: scopes.nullable().describe("Null for all that its user's role allows."),
  createdAt: time,
  expiresAt: time.nullable(),
  lastUsedAt: time.nullable(),
});

const view = (token: Token) => ({
  ...token,
  createdAt: iso(token.createdAt),
  expiresAt: token.expiresAt === null ? null : iso(token.expiresAt),
  lastUsedAt: token.lastUsedAt === null ? null : iso(token.lastUsedAt),
});

export function tokenRoutes(app: App, { db }: Pick<Services, "db">): void {
  app.get(
    "/tokens",
    {
      config: { access: "tokens:read" },
      schema: {
        tags,
        summary: "List tokens",
        querystring: pageQuery,
        response: { 200: z.object({ tokens: z.array(tokenSchema), nextCursor }) },
      },
    },
    async ({ caller, query }) => {
      const page = await listTokens(db, caller, query);
      return { tokens: page.items.map(view), nextCursor: page.nextCursor };
    },
  );

  app.post(
    "/tokens",
    {
      config: { access: "tokens:write" },
      schema: {
        tags,
        summary: "Create a token",
        description:
          "The token is in this reply and never again. It can do no more, and lasts no longer, than the one that made it.",
        body: z.object({ label, expiresAt: optional(instant), scopes: optional(scopes) }),
        response: { 200: tokenSchema.extend({ token: z.string() }) },
      },
    },
    async ({ caller, body }) => {
      const created = await createToken(db, caller, body);
      return { ...view(created), token: created.token };
    },
  );

  app.delete(
    "/tokens/:tokenId",
    {
      config: { access: "tokens:write" },
      schema: {
        tags,
        summary: "Delete a token",
        params: z.object({ tokenId: id }),
        response: { 200: z.object({ deleted: z.literal(true) }) },
      },
    },
    async ({ caller, params }) => {
      await deleteToken(db, caller, params.tokenId);
      return { deleted: true as const };
    },
  );
}
