import type { z } from "zod";
import type { inboxAskSchema } from "../../../dialects/console/schemas.ts";
import { api, Badge, Button, Choice, Form, FormButton, href, Input, TextArea, Time } from "../ui/index.ts";

export type Ask = z.infer<typeof inboxAskSchema>;

const WISHES = new Map([
  ["bash", "run a command"],
  ["edit", "change a file"],
  ["read", "read a file"],
  ["webfetch", "fetch a page"],
  ["websearch", "search the web"],
  ["task", "start a sub-agent"],
  ["external_directory", "reach outside its workspace"],
  ["doom_loop", "repeat the same call again"],
]);

export function AskCard({ ask }: { ask: Ask }) {
  const wish =
    ask.kind === "question" ? "has a question" : `wants to ${WISHES.get(ask.permission) ?? `use ${ask.permission}`}`;
  return (
    <article className="card stack" aria-label={`${ask.agentName} ${wish}`}>
      <header className="heading">
        <div>
          <h2>
            <a href={href("agents", ask.agentId)}>{ask.agentName}</a> {wish}
          </h2>
          <small>
            {ask.sessionTitle} · <Time at={ask.createdAt} />
          </small>
        </div>
        <Badge tone={ask.kind === "question" ? "accent" : "warning"}>
          {ask.kind === "question" ? "Question" : "Permission"}
        </Badge>
      </header>
      {ask.kind === "question" ? <Question ask={ask} /> : <Permission ask={ask} />}
    </article>
  );
}

/** All that an approval would let happen. A command is shown whole, since its patterns are only its parts. */
function subjectOf({ permission, patterns, metadata }: Ask & { kind: "permission" }): string {
  const { command, diff } = metadata;
  if (permission === "bash" && typeof command === "string") return command;
  const rest = Object.keys(metadata).length > 0 ? JSON.stringify(metadata, null, 2) : "";
  return [...patterns, typeof diff === "string" ? diff : rest].join("\n").trim();
}

function Permission({ ask }: { ask: Ask & { kind: "permission" } }) {
  const reply = (body: object) => api.post(`/agents/${ask.agentId}/permissions/${ask.id}/reply`, body);
  return (
    <>
      <pre className="code">{subjectOf(ask)}</pre>
      <div className="row">
        <Button look="primary" onClick={() => reply({ reply: "once" })}>
          Allow once
        </Button>
        {ask.always.length > 0 && <Button onClick={() => reply({ reply: "always" })}>Always allow</Button>}
        <FormButton
          label="Reject"
          look="danger"
          title="Reject this request"
          submit="Reject"
          danger
          onSubmit={(field) => reply({ reply: "reject", message: field("message").trim() || undefined })}
        >
          <TextArea label="What should the agent do instead?" name="message" hint="Optional." maxLength={10_000} />
        </FormButton>
        {ask.always.length > 0 && (
          <small className="truncate" title={ask.always.join("\n")}>
            Always covers <code>{ask.always.join(", ")}</code>
          </small>
        )}
      </div>
    </>
  );
}

function Question({ ask }: { ask: Ask & { kind: "question" } }) {
  const path = `/agents/${ask.agentId}/questions/${ask.id}`;

  async function answer(field: (name: string) => string, data: FormData) {
    const answers = ask.questions.map(({ question, multiSelect }, index) => {
      const [chosen, own] = [data.getAll(`choice-${index}`), field(`own-${index}`).trim()];
      if (own) return multiSelect ? [...chosen, own] : [own];
      if (chosen.length === 0) throw new Error(`This needs an answer: ${question}`);
      return chosen;
    });
    await api.post(`${path}/reply`, { answers });
  }

  return (
    <Form
      submit="Answer"
      onSubmit={answer}
      actions={<Button onClick={() => api.post(`${path}/reject`)}>Decline</Button>}
    >
      {ask.questions.map(({ question, options, multiSelect }, index) => (
        <fieldset key={question}>
          <legend>{question}</legend>
          {options.map(({ label, description }) => (
            <Choice
              key={label}
              type={multiSelect ? "checkbox" : "radio"}
              name={`choice-${index}`}
              value={label}
              label={label}
              hint={description}
            />
          ))}
          <Input label={multiSelect ? "Add your own" : "Or answer in your own words"} name={`own-${index}`} />
        </fieldset>
      ))}
    </Form>
  );
}
