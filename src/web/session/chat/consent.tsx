import { useEffect, useState } from "react";
import type { ConsentLink } from "../../../catalog/tools/wanted-consents.ts";
import { Icon } from "../../shared/icon.tsx";
import { get } from "../live/api.ts";
import { isBusy, type View } from "../live/state.ts";

/** Offers the links that the last run's functions lacked. It looks again when the visitor comes back from one. */
function useConsents(sessionId: string) {
  const [consents, setConsents] = useState<ConsentLink[]>([]);
  useEffect(() => {
    const gone = new AbortController();
    let isOffered = false;
    async function load() {
      const reply = await get<{ consents: ConsentLink[] }>("consents", { sessionId }).catch(() => undefined);
      if (!reply || gone.signal.aborted) return;
      isOffered = reply.consents.length > 0;
      setConsents(reply.consents);
    }
    void load();
    addEventListener("focus", () => isOffered && load(), { signal: gone.signal });
    return () => gone.abort();
  }, [sessionId]);
  return consents;
}

function Offer({ sessionId }: { sessionId: string }) {
  const consents = useConsents(sessionId);
  if (consents.length === 0) return null;
  return (
    <section className="card" aria-label="Connect an account">
      <h2>
        <Icon name="lock" size={18} /> Connect an account
      </h2>
      <div className="card-body">
        <p>
          The agent needs your consent. Connect, then write again. Anyone who has this page's link can then use the
          account.
        </p>
      </div>
      <div className="card-actions">
        {consents.map(({ url, idpName }) => (
          <a key={url} className="button primary" href={url} target="_blank" rel="noreferrer">
            Connect {idpName}
          </a>
        ))}
      </div>
    </section>
  );
}

export function ConsentCard({ view }: { view: View }) {
  const last = view.history.turns.at(-1);
  const hasCalled = last?.messages.some(({ parts }) => parts.some(({ type }) => type === "tool"));
  if (!view.session || !hasCalled || view.link.readOnly || isBusy(view)) return null;
  return <Offer key={last?.runId} sessionId={view.session.id} />;
}
