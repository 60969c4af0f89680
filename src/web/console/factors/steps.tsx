import { useState } from "react";
import type { z } from "zod";
import type { challengeSchema, ownFactorsSchema } from "../../../dialects/console/schemas.ts";
import type { Method } from "../authentication/settings.ts";
import { api, Button, Copyable, Form, Input, toast } from "../ui/index.ts";

export type OwnFactors = z.infer<typeof ownFactorsSchema>;
type Challenge = z.infer<typeof challengeSchema>;

/** `recoveryCodes` come with a person's first factor. */
export type Done = (recoveryCodes: string[] | null) => unknown;

export const WAYS: Record<Method, string> = { email: "e-mail", totp: "an authenticator app", sms: "SMS" };

export function CodeForm({
  method,
  done,
  resend,
}: {
  method: Method | "recovery";
  done: Done;
  resend?(): Promise<unknown>;
}) {
  async function verify(code: string) {
    await done(
      (await api.post<{ recoveryCodes: string[] | null }>("/api/auth/mfa/verify", { method, code })).recoveryCodes,
    );
  }
  return (
    <Form submit="Verify" onSubmit={(field) => verify(field("code"))}>
      <Input
        label={method === "recovery" ? "Recovery code" : "Code"}
        name="code"
        className="mono"
        autoFocus
        required
        {...(method !== "recovery" && { inputMode: "numeric", autoComplete: "one-time-code" })}
      />
      {resend && (
        <Button look="quiet small" onClick={() => resend().then(() => toast("A new code is on its way."))}>
          Send a new code
        </Button>
      )}
    </Form>
  );
}

/** Has a code sent, or an app set up, and then asks for the code. */
export function Challenged({ method, enrols, done }: { method: Method; enrols?: boolean; done: Done }) {
  const [begun, setBegun] = useState<Challenge & { phone: string | undefined }>();
  async function begin(phone?: string) {
    setBegun({
      ...(await api.post<Challenge>(`/api/auth/mfa/${enrols ? "enrol" : "send"}`, { method, phone })),
      phone,
    });
  }

  if (!begun) {
    return (
      <Form
        submit={method === "totp" ? "Show the QR code" : "Send a code"}
        onSubmit={(field) => begin(field("phone") || undefined)}
      >
        {method === "totp" && (
          <p>You need an app such as Google Authenticator, Microsoft Authenticator or 1Password.</p>
        )}
        {method === "sms" && enrols && (
          <Input
            label="Mobile number"
            name="phone"
            type="tel"
            autoComplete="tel"
            hint="With + and the country code."
            required
          />
        )}
      </Form>
    );
  }
  if (!begun.app) {
    return (
      <>
        <p>We sent a code to {begun.sentTo}.</p>
        <CodeForm method={method} done={done} resend={() => begin(begun.phone)} />
      </>
    );
  }
  return (
    <>
      <p>Scan this with your app, or type in the key. Then give the code that the app shows.</p>
      <img className="qr-code" src={begun.app.qrCode} alt="QR code for your authenticator app" />
      <Copyable label="key" text={begun.app.secret} />
      <CodeForm method={method} done={done} />
    </>
  );
}

export function RecoveryCodes({ codes, done }: { codes: string[]; done(): unknown }) {
  return (
    <>
      <p>Each lets you in once if you lose your second factor. Keep them safe: they cannot be shown again.</p>
      <Copyable label="recovery codes" text={codes.join("\n")} />
      <Button look="primary" onClick={done}>
        I have saved them
      </Button>
    </>
  );
}
