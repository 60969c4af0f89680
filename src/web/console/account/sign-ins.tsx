import type { z } from "zod";
import type { signInSchema } from "../../../dialects/console/schemas.ts";
import { api, Badge, Button, Table, Time, useList } from "../ui/index.ts";

// In this order, since each also names some of those after it.
const BROWSERS = { Edg: "Edge", Firefox: "Firefox", Chrome: "Chrome", Safari: "Safari" };
const SYSTEMS = {
  Android: "Android",
  iPhone: "iPhone",
  iPad: "iPad",
  Windows: "Windows",
  Mac: "macOS",
  Linux: "Linux",
};

const deviceOf = (userAgent: string) =>
  [BROWSERS, SYSTEMS]
    .flatMap((names) => Object.entries(names).find(([mark]) => userAgent.includes(mark))?.[1] ?? [])
    .join(" on ") || "Unknown device";

export const SignIns = () => (
  <Table
    label="Sign-ins"
    rows={useList<z.infer<typeof signInSchema>>("/api/auth/sign-ins", "signIns")}
    keyOf={({ id }) => id}
    columns={[
      { title: "Device", cell: ({ userAgent }) => <span title={userAgent}>{deviceOf(userAgent)}</span> },
      { title: "Address", cell: ({ address }) => <code>{address}</code> },
      { title: "Signed in", cell: ({ createdAt }) => <Time at={createdAt} /> },
      { title: "Last used", cell: ({ lastUsedAt }) => <Time at={lastUsedAt} /> },
      {
        title: "Actions",
        kind: "actions",
        cell: ({ id, current }) =>
          current ? (
            <Badge tone="accent">This browser</Badge>
          ) : (
            <Button look="small quiet danger" onClick={() => api.delete(`/api/auth/sign-ins/${id}`)}>
              End
            </Button>
          ),
      },
    ]}
  />
);
