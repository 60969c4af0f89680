import { addPerson, PASSWORD } from "../support/console.ts";

export default async function rows({ hangar, agent, hidden }) {
  const member = await addPerson(hangar, "member");
  const invitation = await hangar.post("/invitations", { email: "hidden-guest@example.com" });
  const scope = await hangar.post("/scopes", { name: "for a .env file" });
  hidden.push(member.email, invitation.email);

  const everyone = (status, body?) => ({ anonymous: status, other: status, own: status, body });
  const deadLink = everyone(404, { token: "unknown", name: "A", email: "a@example.com", password: PASSWORD });
  // No API token opens a person's own account.
  const cookieOnly = everyone(401);
  const listing = { other: 200 };
  const path = `/api/v1/members/${member.userId}`;

  return {
    "GET /": everyone(200),
    "GET /api/auth/state": everyone(200),
    "POST /api/auth/sign-in": everyone(401, { email: member.email, password: PASSWORD }),
    "POST /api/auth/reset/request": everyone(409, { email: member.email }),
    "POST /api/auth/setup/check": deadLink,
    "POST /api/auth/setup": deadLink,
    "POST /api/auth/reset/check": deadLink,
    "POST /api/auth/reset": deadLink,
    "POST /api/auth/invitation/check": deadLink,
    "POST /api/auth/invitation/sign-up": deadLink,
    "POST /api/auth/invitation/sign-in": deadLink,

    "POST /api/auth/sign-out": cookieOnly,
    "PATCH /api/auth/account": cookieOnly,
    "POST /api/auth/password": cookieOnly,
    "GET /api/auth/sign-ins": cookieOnly,
    "DELETE /api/auth/sign-ins/:signInId": cookieOnly,
    "POST /api/auth/organizations": cookieOnly,
    "POST /api/auth/organizations/:organizationId/leave": cookieOnly,

    "POST /api/v1/secrets/import": { ...listing, body: new Blob(["IMPORTED=1"]) },
    "POST /api/v1/scopes/:scopeId/secrets/import": {
      path: `/api/v1/scopes/${scope.id}/secrets/import`,
      body: new Blob(["A=1"]),
    },
    "GET /api/v1/agents/:agentId/open": { path: `/api/v1${agent.path}/open`, own: 403 },
    "GET /api/v1/asks": listing,
    "GET /api/v1/providers": listing,
    "GET /api/v1/members": listing,
    "PATCH /api/v1/members/:userId": { path, body: { role: "admin" } },
    "POST /api/v1/members/:userId/password-reset": { path: `${path}/password-reset` },
    "DELETE /api/v1/members/:userId": { path },
    "GET /api/v1/invitations": listing,
    "POST /api/v1/invitations": { ...listing, body: { email: "new@example.com" } },
    "DELETE /api/v1/invitations/:invitationId": { path: `/api/v1/invitations/${invitation.id}` },
  };
}
