import swagger from "@fastify/swagger";
import swaggerUi from "@fastify/swagger-ui";
import { jsonSchemaTransform } from "fastify-type-provider-zod";
import { manifest } from "../../platform/paths.ts";
import type { Platform } from "../../platform/platform.ts";
import type { App } from "../app.ts";

const ERROR = {
  description: "What failed, and why",
  type: "object",
  properties: { error: { type: "string" }, code: { type: "string" } },
  required: ["error", "code"],
};

/** Serves the OpenAPI description that the routes' schemas give, and a page to read it on. Register it before them. */
export async function serveReference(app: App, { settings }: Pick<Platform, "settings">): Promise<void> {
  const prefix = new URL(settings.HANGAR_PUBLIC_URL ?? "http://localhost").pathname.replace(/\/$/, "");
  await app.register(swagger, {
    openapi: {
      openapi: "3.1.0",
      info: {
        title: "Hangar",
        version: manifest.version,
        description: "Coding agents, each in a container of its own.",
      },
      servers: [{ url: prefix || "/" }],
      components: { securitySchemes: { token: { type: "http", scheme: "bearer", description: "A ha_live_ token" } } },
      security: [{ token: [] }],
    },
    transform(document) {
      const { schema, url } = jsonSchemaTransform(document);
      const access = document.route.config?.access;
      const needs = typeof access === "string" && access !== "public" ? `Needs \`${access}\`.` : "";
      const description = [schema?.description, needs].filter(Boolean).join("\n\n");
      return {
        url,
        schema: {
          ...schema,
          ...document.route.config?.openApi,
          description,
          response: { ...Object(schema?.response), default: document.route.config?.errorReply ?? ERROR },
        },
      };
    },
  });

  app.get("/api/openapi.json", { config: { access: "public" }, schema: { hide: true } }, async () => app.swagger());
  await app.register(async (page) => {
    page.addHook("onRoute", (route) => void (route.config = { ...route.config, access: "public" }));
    await page.register(swaggerUi, {
      routePrefix: "/api/docs",
      indexPrefix: prefix,
      theme: { title: "Hangar API" },
      uiConfig: { layout: "BaseLayout" },
    });
  });
}

declare module "fastify" {
  interface FastifyContextConfig {
    /** Describes what a route reads by hand, such as a multipart body. */
    openApi?: object;
    /** Describes a dialect's own error format. */
    errorReply?: object;
  }
}
