import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { invite, listInvitations, revokeInvitation } from "../../accounts/invitations.ts";
import { changeRole, listMembers, removeMember } from "../../accounts/members.ts";
import { resetMemberPassword } from "../../accounts/resets.ts";
import { createRateLimiter } from "../../platform/rate-limit.ts";
import type { App } from "../app.ts";
import { replacedSchema, replaceSharedUrls } from "../embed/shared-urls.ts";
import { tooManyRequests } from "../http/access.ts";
import { id, iso } from "../rest/schemas.ts";
import type { Services } from "../services.ts";
import { deleted, email, invitationSchema, memberSchema, newInvitationSchema, numericId, role } from "./schemas.ts";

const MAILS_PER_HOUR = 500;

const tags = ["Members"];
const params = z.object({ userId: numericId });

const dated = <Row extends { createdAt: number; expiresAt: number }>({ createdAt, expiresAt, ...row }: Row) => ({
  ...row,
  createdAt: iso(createdAt),
  expiresAt: iso(expiresAt),
});

export function memberRoutes(app: App, services: Pick<Services, "db" | "settings" | "addresses" | "publicUrl">): void {
  const { db } = services;

  // Each invitation or reset may be a mail in the operator's name.
  const mails = createRateLimiter(MAILS_PER_HOUR, 3_600_000);
  async function limitMails({ caller }: FastifyRequest, reply: FastifyReply) {
    const { allowed, resetAt } = mails(String(caller.organizationId));
    if (allowed) return;
    throw tooManyRequests(reply, resetAt, `An organization may make ${MAILS_PER_HOUR} invitations and resets an hour.`);
  }

  app.get(
    "/members",
    {
      config: { access: "members:read" },
      schema: { tags, summary: "List members", response: { 200: z.object({ members: z.array(memberSchema) }) } },
    },
    async ({ caller }) => ({ members: await listMembers(db, caller.organizationId) }),
  );

  app.patch(
    "/members/:userId",
    {
      config: { access: "members:write" },
      schema: {
        tags,
        summary: "Change a member's role",
        description: "Neither the old role nor the new one can be above yours, and one owner must remain.",
        params,
        body: z.object({ role }),
        response: { 200: memberSchema },
      },
    },
    ({ caller, params, body }) => changeRole(db, caller, params.userId, body.role),
  );

  app.delete(
    "/members/:userId",
    {
      config: { access: "members:write" },
      schema: {
        tags,
        summary: "Remove a member, with their tokens",
        description: "The shared links and previews that they could read go on working, unless you replace them.",
        params,
        querystring: z.object({
          replaceLinks: z.stringbool().optional().describe("Gives every shared link and preview a new URL."),
        }),
        response: { 200: deleted.extend({ replaced: replacedSchema.optional() }) },
      },
    },
    ({ caller, params, query }) =>
      db.transaction().execute(async (tx) => {
        await removeMember(tx, caller, params.userId);
        const replaced = query.replaceLinks ? await replaceSharedUrls(tx, caller) : undefined;
        return { deleted: true as const, replaced };
      }),
  );

  app.post(
    "/members/:userId/password-reset",
    {
      config: { access: "members:write" },
      preHandler: limitMails,
      schema: {
        tags,
        summary: "Make a link that resets a member's password",
        description:
          "It is mailed to them. A server with no mail returns it, unless they outrank you or belong to another organization.",
        params,
        response: { 200: z.object({ url: z.url().nullable().describe("Null if it was mailed.") }) },
      },
    },
    async ({ caller, params }) => ({ url: await resetMemberPassword(services, caller, params.userId) }),
  );

  app.get(
    "/invitations",
    {
      config: { access: "members:read" },
      schema: {
        tags,
        summary: "List invitations that nobody has accepted",
        response: { 200: z.object({ invitations: z.array(invitationSchema) }) },
      },
    },
    async ({ caller }) => ({ invitations: (await listInvitations(db, caller.organizationId)).map(dated) }),
  );

  app.post(
    "/invitations",
    {
      config: { access: "members:write" },
      preHandler: limitMails,
      schema: {
        tags,
        summary: "Invite someone",
        description: "The link lasts 7 days, and replaces any earlier one for that address.",
        body: z.object({ email, role: role.default("member") }),
        response: { 200: newInvitationSchema },
      },
    },
    async ({ caller, body }) => dated(await invite(services, caller, body)),
  );

  app.delete(
    "/invitations/:invitationId",
    {
      config: { access: "members:write" },
      schema: {
        tags,
        summary: "Revoke an invitation",
        params: z.object({ invitationId: id }),
        response: { 200: deleted },
      },
    },
    async ({ caller, params }) => {
      await revokeInvitation(db, caller, params.invitationId);
      return { deleted: true as const };
    },
  );
}
