import { blobOf, type Content } from "./files.ts";
import { allPages, type Body, type Transport } from "./transport.ts";
import type { NewSecret } from "./types.ts";

/** Without a scope, the organization's own secrets are meant. */
export interface Place {
  scopeId?: string;
}

export function scopeCalls({ call }: Transport) {
  return {
    list: () => allPages("scopes", (query) => call("GET /api/v1/scopes", { query })),
    create: (name: string, settings: Omit<Body<"POST /api/v1/scopes">, "name"> = {}) =>
      call("POST /api/v1/scopes", { body: { ...settings, name } }),
    get: (scopeId: string) => call("GET /api/v1/scopes/{scopeId}", { params: { scopeId } }),
    update: (scopeId: string, body: Body<"PATCH /api/v1/scopes/{scopeId}">) =>
      call("PATCH /api/v1/scopes/{scopeId}", { params: { scopeId }, body }),
    /** Its agents and secrets move to the organization. */
    delete: (scopeId: string) => call("DELETE /api/v1/scopes/{scopeId}", { params: { scopeId } }),
  };
}

export function secretCalls({ call }: Transport) {
  return {
    list: ({ scopeId }: Place = {}) =>
      allPages("secrets", (query) =>
        scopeId === undefined
          ? call("GET /api/v1/secrets", { query })
          : call("GET /api/v1/scopes/{scopeId}/secrets", { params: { scopeId }, query }),
      ),

    set: (body: NewSecret, { scopeId }: Place = {}) =>
      scopeId === undefined
        ? call("POST /api/v1/secrets", { body })
        : call("POST /api/v1/scopes/{scopeId}/secrets", { params: { scopeId }, body }),

    /** Saves every variable of a .env file, or none. */
    import: (file: Content, { scopeId }: Place = {}) =>
      scopeId === undefined
        ? call("POST /api/v1/secrets/import", { body: blobOf(file) })
        : call("POST /api/v1/scopes/{scopeId}/secrets/import", { params: { scopeId }, body: blobOf(file) }),

    delete: (key: string, { scopeId }: Place = {}) =>
      scopeId === undefined
        ? call("DELETE /api/v1/secrets/{key}", { params: { key } })
        : call("DELETE /api/v1/scopes/{scopeId}/secrets/{key}", { params: { scopeId, key } }),
  };
}
