import { z } from "zod";
import { HangarError } from "../../../../platform/errors.ts";
import { asEndUser, nameOf } from "../../../../runs/end-users.ts";
import type { App } from "../../../app.ts";
import { whenClosed } from "../../../http/streams.ts";
import type { Services } from "../../../services.ts";
import { functionView, named, values, viewOfFunction } from "./views.ts";

const tags = ["Tools"];

export function callRoutes(app: App, services: Pick<Services, "tools">): void {
  const { tools } = services;

  app.get(
    "/api/agent/functions",
    {
      config: { access: "catalog:read" },
      schema: {
        tags,
        summary: "List or search functions",
        querystring: z.object({ q: z.string().max(500).optional() }),
        response: { 200: z.array(functionView) },
      },
    },
    async ({ caller, query }) => {
      const found = await tools.searchFunctions(caller.organizationId, query.q);
      return Promise.all(found.map((fn) => viewOfFunction(services, fn)));
    },
  );

  app.get(
    "/api/agent/functions/:idOrName",
    {
      config: { access: "catalog:read" },
      schema: { tags, summary: "Read a function", params: named, response: { 200: functionView } },
    },
    async ({ caller, params }) =>
      viewOfFunction(services, await tools.getFunction(caller.organizationId, params.idOrName)),
  );

  app.post(
    "/api/agent/functions/:idOrName",
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Call a function",
        description: "The body is its arguments.",
        params: named,
        body: values.nullish(),
        response: { 200: z.object({ result: z.unknown() }) },
      },
    },
    async ({ caller, params, body }, reply) => {
      const fn = await tools.getFunction(caller.organizationId, params.idOrName);
      const signal = whenClosed(reply);
      const work = { endUser: nameOf(asEndUser(caller)), createdAt: Date.now() };
      const result = await tools.call(fn, body ?? {}, { signal, endUser: work.endUser }).catch(async (error) => {
        if (signal.aborted) throw new HangarError(499, "client_gone", "The client closed the connection.");
        if (!(error instanceof HangarError) || error.code !== "authorization_required") throw error;
        const consents = await tools.consentsFor(caller.organizationId, work);
        const where = consents.map(({ url }) => ` Open ${url}`).join("");
        throw new HangarError(error.status, error.code, error.message + where, { consents });
      });
      return { result };
    },
  );

  app.put(
    "/api/agent/functions/:idOrName/user-fields",
    {
      config: { access: "catalog:write" },
      schema: {
        tags,
        summary: "Set a function's user fields",
        description: "They are stored encrypted and never returned. Null clears a value, and one left out stays.",
        params: named,
        body: values,
        response: { 200: functionView },
      },
    },
    async ({ caller, params, body }) => {
      const fn = await tools.getFunction(caller.organizationId, params.idOrName);
      await tools.setUserFields(caller, { functions: [fn] }, body);
      return viewOfFunction(services, fn);
    },
  );
}
