import { readFile } from "node:fs/promises";
import fastifyStatic from "@fastify/static";
import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { codeOf, unavailable } from "../../platform/errors.ts";
import { packagePath } from "../../platform/paths.ts";
import type { Platform } from "../../platform/platform.ts";
import type { App } from "../app.ts";

const BUILT = packagePath("dist/web");

/** What a page may use besides our own files. */
interface Beyond {
  frames?: string | undefined;
  inlineStyles?: boolean;
}

const policyFor = ({ frames, inlineStyles }: Beyond) =>
  [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self'${inlineStyles ? " 'unsafe-inline'" : ""}`,
    "img-src 'self' data: blob:",
    "connect-src 'self'",
    `frame-src 'self'${frames ? ` ${frames}` : ""}`,
    "base-uri 'self'",
    "form-action 'self'",
  ].join("; ");

/** Scripts and styles. Their names hold a hash of their content, so a browser may keep them for ever. */
export async function assetRoutes(app: App): Promise<void> {
  await app.register(fastifyStatic, {
    root: `${BUILT}/assets`,
    serve: false,
    preCompressed: true,
    immutable: true,
    maxAge: "365d",
    suppressWarning: true,
  });
  app.get(
    "/assets/:name",
    {
      config: { access: "public" },
      schema: { hide: true, params: z.object({ name: z.string().regex(/^\w[\w.-]{0,200}$/, "expected a file name") }) },
    },
    (request, reply) => reply.header("vary", "accept-encoding").sendFile(request.params.name),
  );
}

/** The way from the requested address up to the server's root. Being relative, it holds behind any proxy. */
function baseOf(request: FastifyRequest, publicUrl: URL): string {
  const depth = request.url.replace(/\?.*/s, "").split("/").length - 2;
  if (depth > 0) return "../".repeat(depth);
  // A proxy may pass on /hangar, with no last slash, as our root.
  return request.host === publicUrl.host ? publicUrl.pathname.replace(/\/?$/, "/") : "./";
}

/** Sends the page that was built from `src/web/<name>/index.html`. Only `frameAncestors` may embed it; null lets anyone. */
export async function sendPage(
  { publicUrl }: Pick<Platform, "publicUrl">,
  reply: FastifyReply,
  name: string,
  frameAncestors: string[] | null = ["'none'"],
  beyond: Beyond = {},
): Promise<FastifyReply> {
  const html = await readFile(`${BUILT}/${name}/index.html`, "utf8").catch((error) => {
    if (codeOf(error) !== "ENOENT") throw error;
    throw unavailable("pages_not_built", "The pages are not built. Run `npm run build` on the server, and reload.");
  });
  const policy = policyFor(beyond);
  const base = `<base href="${baseOf(reply.request, new URL(publicUrl()))}">`;
  return reply
    .type("text/html; charset=utf-8")
    .header("cache-control", "no-store")
    .header("x-robots-tag", "noindex")
    .header(
      "content-security-policy",
      frameAncestors ? `${policy}; frame-ancestors ${frameAncestors.join(" ")}` : policy,
    )
    .send(html.replaceAll('"../assets/', '"assets/').replace("<head>", () => `<head>${base}`));
}
