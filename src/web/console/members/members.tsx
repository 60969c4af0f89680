import { useState } from "react";
import type { z } from "zod";
import type { memberSchema } from "../../../dialects/console/schemas.ts";
import {
  api,
  Badge,
  Choice,
  capitalize,
  FormButton,
  Page,
  ShownOnce,
  Table,
  toast,
  useAccount,
  useList,
} from "../ui/index.ts";
import { Invitations, Invite, RoleChoice } from "./invitations.tsx";
import { useGivableRoles } from "./roles.ts";

type Member = z.infer<typeof memberSchema>;

export default function Members() {
  const { user, organization } = useAccount();
  const members = useList<Member>("/members", "members");
  const givable = useGivableRoles();
  return (
    <Page
      title="Members"
      description={`Who can sign in to ${organization.name}.`}
      actions={givable.length > 0 && <Invite />}
    >
      <Table
        label="Members"
        rows={members}
        keyOf={({ userId }) => userId}
        columns={[
          {
            title: "Name",
            cell: ({ userId, name, email }) => (
              <>
                {name} {userId === user.id && <Badge tone="accent">You</Badge>}
                <small>{email ?? "Has not used the set-up link yet"}</small>
              </>
            ),
          },
          { title: "Role", cell: ({ role }) => capitalize(role) },
          {
            title: "Actions",
            kind: "actions",
            cell: (member) => givable.includes(member.role) && <Manage member={member} />,
          },
        ]}
      />
      <Invitations />
    </Page>
  );
}

function Manage({ member: { userId, name, email, role } }: { member: Member }) {
  const { user, sendsMail } = useAccount();
  const [link, setLink] = useState<string>();
  const path = `/members/${userId}`;

  async function reset() {
    const { url } = await api.post<{ url: string | null }>(`${path}/password-reset`);
    if (url) setLink(url);
    else toast(`A link was mailed to ${email}.`);
  }

  return (
    <>
      <FormButton
        label="Change role"
        look="small quiet"
        title={`Change the role of ${name}`}
        submit="Save"
        onSubmit={(field) => api.patch(path, { role: field("role") })}
      >
        <RoleChoice current={role} />
      </FormButton>
      {userId !== user.id && (
        <>
          <FormButton
            label="Reset password"
            look="small quiet"
            title={`Reset the password of ${name}?`}
            submit={sendsMail ? "Mail a link" : "Make a link"}
            onSubmit={reset}
          >
            <p>The link sets a new password, once, within an hour. Until then the old one still works.</p>
          </FormButton>
          <FormButton
            label="Reset MFA"
            look="small quiet"
            title={`Reset the second factors of ${name}?`}
            submit="Reset MFA"
            danger
            onSubmit={() => api.post(`${path}/mfa-reset`).then(() => toast("Their second factors are removed."))}
          >
            <p>They are signed out, and set up a new method after their password. Be sure that it is they who ask.</p>
          </FormButton>
          <FormButton
            label="Remove"
            look="small quiet danger"
            title={`Remove ${name}?`}
            submit="Remove member"
            danger
            onSubmit={(field) => api.delete(field("replaceLinks") ? `${path}?replaceLinks=true` : path)}
          >
            <p>
              Their API tokens, their open invitations and the agents' pages that they have open stop working at once.
              The agents that they made stay.
            </p>
            <Choice
              name="replaceLinks"
              label="Replace the shared links too"
              hint="They could copy any agent's link or preview, and those need no sign-in. Each gets a new URL, which your products must then fetch again."
            />
          </FormButton>
        </>
      )}
      {link && (
        <ShownOnce title={`Pass this link to ${name}`} label="link" text={link} onClose={() => setLink(undefined)} />
      )}
    </>
  );
}
