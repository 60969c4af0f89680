import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { lockedFor, manifestFor } from "../../scripts/packages.js";
import { packagePath } from "../../src/platform/paths.ts";

const root = packagePath("");
const packageOf = (specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)[0];
const isPackage = (specifier) => !/^(\.|node:)/.test(specifier);
/** What a file imports as it loads. Types are not imported at all. */
const importsOf = (code) =>
  [...code.matchAll(/^(?:import|export) (?!type )(?:[^";]* from )?"([^"]+)";/gm)].map(([, specifier]) => specifier);

test("npm start installs every package that the source imports, and no tool of the tests", () => {
  const manifest = manifestFor(root, { all: false });
  const sources = readdirSync(join(root, "src"), { recursive: true }).filter((path) => /\.[jt]sx?$/.test(path));
  const imported = sources.flatMap((path) => {
    const code = readFileSync(join(root, "src", path), "utf8");
    const isBundled = /^(web|programs)\//.test(path);
    const declared = { ...manifest.dependencies, ...(isBundled && manifest.devDependencies) };
    const atFirstUse = [...code.matchAll(/\bimport\("([^"]+)"\)/g)].map(([, specifier]) => specifier);
    const packages = [...importsOf(code), ...atFirstUse].filter(isPackage).map(packageOf);
    return packages.filter((name) => !(name in declared)).map((name) => `${name} in ${path}`);
  });
  expect(imported).toEqual([]);

  const installed = lockedFor(root, manifest);
  const names = ["vite", "fastify", "vitest", "typescript", "playwright-core", "@biomejs/biome"];
  expect(names.filter((name) => installed.has(`node_modules/${name}`))).toEqual(["vite", "fastify"]);
});

test("the server loads its heavy libraries only when they are first used", () => {
  const HEAVY =
    /^(@duckdb|@modelcontextprotocol|@node-saml|@peculiar|@smithy|dockerode|google-auth|imapflow|jose|mailparser|mammoth|nodemailer|openid-client|undici|unpdf|xml-crypto)/;
  const [files, packages] = [new Set([packagePath("lib/server.js")]), new Set()];
  for (const file of files) {
    for (const specifier of importsOf(readFileSync(file, "utf8"))) {
      if (specifier.startsWith(".")) files.add(join(dirname(file), specifier));
      else packages.add(specifier);
    }
  }
  expect(packages).toContain("fastify");
  expect([...packages].filter((name) => HEAVY.test(name))).toEqual([]);
});
