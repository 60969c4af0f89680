import { useState } from "react";
import type { z } from "zod";
import type { invitationSchema, newInvitationSchema } from "../../../dialects/console/schemas.ts";
import {
  api,
  Button,
  Choice,
  capitalize,
  Expiry,
  FormButton,
  Input,
  Notice,
  Section,
  ShownOnce,
  Table,
  useList,
} from "../ui/index.ts";
import { ROLE_HINTS, useGivableRoles } from "./roles.ts";

export const RoleChoice = ({ current }: { current: string }) => (
  <fieldset>
    <legend>Role</legend>
    {useGivableRoles().map((role) => (
      <Choice
        key={role}
        type="radio"
        name="role"
        value={role}
        label={capitalize(role)}
        hint={ROLE_HINTS[role]}
        defaultChecked={role === current}
      />
    ))}
  </fieldset>
);

export function Invite() {
  const [made, setMade] = useState<z.infer<typeof newInvitationSchema>>();
  return (
    <>
      <FormButton
        label="Invite"
        look="primary"
        icon="plus"
        title="Invite someone"
        submit="Invite"
        onSubmit={async (_, data) => setMade(await api.post("/invitations", Object.fromEntries(data)))}
      >
        <Input label="E-mail address" name="email" type="email" required />
        <RoleChoice current="member" />
      </FormButton>
      {made && (
        <ShownOnce title={`${made.email} is invited`} label="link" text={made.url} onClose={() => setMade(undefined)}>
          <Notice tone={made.mailed ? "success" : "warning"}>
            {made.mailed
              ? "We mailed them this link."
              : `${made.mailError ?? "This server sends no mail."} Pass the link on yourself.`}{" "}
            It works once, within 7 days.
          </Notice>
        </ShownOnce>
      )}
    </>
  );
}

export function Invitations() {
  const invitations = useList<z.infer<typeof invitationSchema>>("/invitations", "invitations");
  const givable = useGivableRoles();
  if (!invitations.data?.length && !invitations.error) return null;
  return (
    <Section title="Invitations" description="For a new link, invite the same address again.">
      <Table
        label="Invitations"
        rows={invitations}
        keyOf={({ id }) => id}
        columns={[
          { title: "E-mail address", cell: ({ email }) => email },
          { title: "Role", cell: ({ role }) => capitalize(role) },
          {
            title: "Expires",
            cell: ({ expiresAt }) => <Expiry at={expiresAt} />,
          },
          {
            title: "Actions",
            kind: "actions",
            cell: ({ id, role }) =>
              givable.includes(role) && (
                <Button look="small quiet danger" onClick={() => api.delete(`/invitations/${id}`)}>
                  Revoke
                </Button>
              ),
          },
        ]}
      />
    </Section>
  );
}
