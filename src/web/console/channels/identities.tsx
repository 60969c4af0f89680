import { useState } from "react";
import type { IdentityView } from "../../../dialects/channels/routes/views.ts";
import {
  api,
  Button,
  Copyable,
  capitalize,
  Dialog,
  Empty,
  FormButton,
  FormDialog,
  Input,
  Page,
  Table,
  useLoad,
} from "../ui/index.ts";

const AT = "/api/agent/verification";
const BY_LINK = ["telegram", "slack", "discord", "mattermost"];

type Step = { code: string } | { provider: string; url: string } | { email: string };

export default function Identities() {
  const [step, setStep] = useState<Step>();
  const { data, error } = useLoad<{ identities: IdentityView[] }>(`${AT}/identities?all=true`, { every: 3000 });
  const providers = useLoad<{ providers: Record<string, boolean> }>(`${AT}/providers`).data?.providers ?? {};

  async function startLink(provider: string) {
    const { authUrl, deepLink } = await api.post<Record<string, string>>(`${AT}/start-${provider}`);
    setStep({ provider, url: String(authUrl ?? deepLink) });
  }
  const actions = (
    <>
      {BY_LINK.filter((provider) => providers[provider]).map((provider) => (
        <Button key={provider} onClick={() => startLink(provider)}>
          {capitalize(provider)}
        </Button>
      ))}
      {providers.email && (
        <FormButton
          label="E-mail"
          title="Link an e-mail address"
          submit="Send code"
          onSubmit={(field) =>
            api.post(`${AT}/start-email`, { email: field("email") }).then(() => setStep({ email: field("email") }))
          }
        >
          <Input label="Address" name="email" type="email" required />
        </FormButton>
      )}
      <Button
        look="primary"
        icon="plus"
        onClick={async () => setStep(await api.post<{ code: string }>(`${AT}/start-code`))}
      >
        Link with a code
      </Button>
    </>
  );

  return (
    <Page
      title="Identities"
      description="Channels know members by these. One with an allowlist answers nobody else."
      actions={actions}
    >
      <Table
        label="Identities"
        rows={{ data: data?.identities, error }}
        keyOf={({ field, value }) => `${field} ${value}`}
        columns={[
          { title: "Member", cell: ({ userName }) => userName },
          { title: "Kind", cell: ({ field }) => capitalize(field) },
          { title: "Identity", cell: ({ value }) => <code>{value}</code> },
          { title: "Actions", kind: "actions", cell: (identity) => <Unlink identity={identity} /> },
        ]}
        empty={
          <Empty icon="shield" title="No linked identities">
            Get a code, and send it to one of your channels from the account that you want to link.
          </Empty>
        }
      />
      {step && <NextStep step={step} onClose={() => setStep(undefined)} />}
    </Page>
  );
}

function NextStep({ step, onClose }: { step: Step; onClose(): void }) {
  if ("email" in step) {
    return (
      <FormDialog
        title="Enter the code"
        submit="Link address"
        onClose={onClose}
        onSubmit={(field) => api.post(`${AT}/verify-email`, { otp: field("otp") })}
      >
        <Input
          label="Code"
          name="otp"
          required
          inputMode="numeric"
          autoComplete="one-time-code"
          hint={`It was sent to ${step.email}.`}
        />
      </FormDialog>
    );
  }
  return "code" in step ? (
    <Dialog title="Send this code" onClose={onClose}>
      <p>
        Send it to any of your channels within ten minutes. Whoever sends it first counts as you, so give it to nobody.
      </p>
      <Copyable label="code" text={step.code} />
    </Dialog>
  ) : (
    <Dialog title={`Link ${capitalize(step.provider)}`} onClose={onClose}>
      <a className="button primary" href={step.url} target="_blank" rel="noreferrer" onClick={onClose}>
        Continue in {capitalize(step.provider)}
      </a>
    </Dialog>
  );
}

const Unlink = ({ identity: { field, value, userName } }: { identity: IdentityView }) => (
  <FormButton
    label="Unlink"
    look="small quiet danger"
    title={`Unlink ${value}?`}
    submit="Unlink identity"
    danger
    onSubmit={() => api.delete(`${AT}/identities/${field}/${encodeURIComponent(value)}`)}
  >
    <p>Its messages will no longer count as coming from {userName}.</p>
  </FormButton>
);
