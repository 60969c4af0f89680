import type { Body, Transport } from "./transport.ts";

export function organizationCalls({ call }: Transport) {
  return {
    get: () => call("GET /api/v1/organization"),
    update: (body: Body<"PATCH /api/v1/organization">) => call("PATCH /api/v1/organization", { body }),
  };
}
