import { z } from "zod";
import { parseEnvFile } from "../../accounts/secrets/env-file.ts";
import { getScope } from "../../accounts/secrets/scopes.ts";
import { setSecrets } from "../../accounts/secrets/secrets.ts";
import type { App } from "../app.ts";
import { id } from "../rest/schemas.ts";
import type { Services } from "../services.ts";

const keys = z.array(z.string());

export function envFileRoutes(app: App, services: Pick<Services, "db" | "vault">): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async (_: unknown, body: Buffer) => body);

  for (const path of ["/secrets/import", "/scopes/:scopeId/secrets/import"]) {
    const params = (path.includes(":scopeId") ? z.object({ scopeId: id }) : z.object({})) as z.ZodType<{
      scopeId?: string;
    }>;
    app.post(
      path,
      {
        config: { access: "secrets:write" },
        schema: {
          tags: ["Scopes and secrets"],
          summary: "Create or replace secrets from a .env file",
          description: "The body is the file itself: `curl --data-binary @.env`. All of it is saved, or none.",
          params,
          response: { 200: z.object({ created: keys, replaced: keys }) },
        },
      },
      async ({ caller, params: { scopeId }, body }) => {
        const scope = scopeId === undefined ? null : await getScope(services.db, caller.organizationId, scopeId);
        return setSecrets(services, caller, scope?.id ?? null, parseEnvFile((body as Buffer) ?? Buffer.of()));
      },
    );
  }
}
