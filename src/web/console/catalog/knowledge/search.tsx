import { useState } from "react";
import type { ResultView } from "../../../../dialects/rest/catalog/data/knowledge.ts";
import { api, Card, Empty, Form, Input, Section } from "../../ui/index.ts";

export function Search({ base }: { base: string }) {
  const [results, setResults] = useState<ResultView[]>();

  async function search(field: (name: string) => string) {
    setResults(undefined);
    setResults((await api.post<{ results: ResultView[] }>(`${base}/search`, { query: field("query") })).results);
  }

  return (
    <Section title="Try a search" description="It finds the passages that an app's model would get.">
      <Card>
        <Form submit="Search" onSubmit={search}>
          <Input label="Words or a question" name="query" type="search" required maxLength={2000} />
        </Form>
      </Card>
      <div aria-live="polite">
        {results?.length === 0 && <Empty icon="search" title="No passage matches" />}
        <ol className="results stack" aria-label="Results">
          {results?.map(({ document, page, text }, rank) => (
            <li key={rank} className="card">
              <strong>{document}</strong>
              {page && <span className="muted">, page {page}</span>}
              <p className="passage">{text}</p>
            </li>
          ))}
        </ol>
      </div>
    </Section>
  );
}
