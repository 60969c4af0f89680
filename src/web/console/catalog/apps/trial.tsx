import { useState } from "react";
import { Open, ownUrl } from "../../agents/actions.tsx";
import { api, Button, Card, Form, Section, TextArea } from "../../ui/index.ts";

/** Sends the first message, and shows the conversation's own page for the rest. */
export function Trial({ personaId, faqs }: { personaId: string; faqs: string[] }) {
  const [url, setUrl] = useState<string>();

  async function start(message: string) {
    const { sessionId } = await api.post<{ sessionId: string }>(`/agents/${personaId}/messages`, { message });
    setUrl(ownUrl(personaId, sessionId));
  }

  const actions = url && (
    <>
      <Button look="small" icon="plus" onClick={() => setUrl(undefined)}>
        New conversation
      </Button>
      <Open url={url} />
    </>
  );
  return (
    <Section title="Try it" actions={actions}>
      {url ? (
        <iframe className="conversation" title="Conversation" src={url} />
      ) : (
        <Card>
          {faqs.length > 0 && (
            <div className="row">
              {[...new Set(faqs)].map((faq) => (
                <Button key={faq} look="small suggestion" onClick={() => start(faq)}>
                  {faq}
                </Button>
              ))}
            </div>
          )}
          <Form submit="Send" onSubmit={(field) => start(field("message"))}>
            <TextArea label="Message" name="message" rows={2} required />
          </Form>
        </Card>
      )}
    </Section>
  );
}
