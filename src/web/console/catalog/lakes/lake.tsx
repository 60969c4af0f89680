import { type KeyboardEvent, useState } from "react";
import type { TableView } from "../../../../dialects/rest/catalog/data/lakes.ts";
import type { RowsView } from "../../../../dialects/rest/catalog/data/rows.ts";
import {
  Await,
  api,
  Button,
  Card,
  Form,
  formatCount,
  href,
  Page,
  plural,
  Section,
  Table,
  TextArea,
  useLoad,
} from "../../ui/index.ts";
import { Delete } from "../parts.tsx";

const SHOWN_ROWS = 200;

const quoted = (name: string) => `"${name.replaceAll('"', '""')}"`;

export function Lake({ name }: { name: string }) {
  const path = `/api/kdl/datalakes/${encodeURIComponent(name)}`;
  const loaded = useLoad<TableView[]>(`${path}/tables`);
  const [sql, setSql] = useState<string>();
  const [result, setResult] = useState<RowsView>();

  const selectAll = (table: TableView) =>
    `SELECT * FROM ${[name, table.schema_name, table.table_name].map(quoted).join(".")}`;

  async function run(query: string) {
    setSql(query);
    setResult(undefined);
    setResult(await api.post<RowsView>(`${path}/data/query`, { query, limit: SHOWN_ROWS }));
  }

  const actions = loaded.data && (
    <Delete name={name} path={path} list="lakes">
      All its tables and rows are deleted.
    </Delete>
  );
  return (
    <Page title={name} back={{ label: "Lakes", href: href("lakes") }} actions={actions}>
      <Await loaded={loaded}>
        {(tables) => (
          <>
            <Section title="Try a query">
              <Card>
                <Form submit="Run" onSubmit={(field) => run(field("query"))}>
                  <TextArea
                    label="SQL"
                    name="query"
                    className="mono"
                    hint="One SELECT, in DuckDB's dialect. Ctrl+Enter runs it."
                    required
                    spellCheck={false}
                    value={sql ?? (tables[0] ? selectAll(tables[0]) : "")}
                    onChange={({ target }) => setSql(target.value)}
                    onKeyDown={submitOnShortcut}
                  />
                </Form>
              </Card>
              {result && <Rows {...result} />}
            </Section>
            <Section title="Tables">
              <Tables tables={tables} onShow={(table) => run(selectAll(table))} />
            </Section>
          </>
        )}
      </Await>
    </Page>
  );
}

function submitOnShortcut({ key, ctrlKey, metaKey, currentTarget }: KeyboardEvent<HTMLTextAreaElement>) {
  if (key === "Enter" && (ctrlKey || metaKey)) currentTarget.form?.requestSubmit();
}

const Tables = ({ tables, onShow }: { tables: TableView[]; onShow(table: TableView): Promise<void> }) => (
  <Table
    label="Tables"
    rows={tables}
    keyOf={(_, index) => index}
    columns={[
      {
        title: "Name",
        cell: (table) => (
          <>
            {table.schema_name}.{table.table_name} <small>{table.description}</small>
          </>
        ),
      },
      {
        title: "Columns",
        cell: ({ columns }) => <code>{columns.map(({ name, type }) => `${name} ${type}`).join(", ")}</code>,
      },
      { title: "Rows", kind: "number", cell: (table) => formatCount(table.row_count) },
      {
        title: "Actions",
        kind: "actions",
        cell: (table) => (
          <Button look="small quiet" onClick={() => onShow(table)}>
            Show rows
          </Button>
        ),
      },
    ]}
  />
);

function cellOf(value: unknown) {
  if (value === null) return <span className="muted">NULL</span>;
  return typeof value === "object" ? <code>{JSON.stringify(value)}</code> : String(value);
}

const Rows = ({ columns, rows, truncated }: RowsView) => (
  <>
    <small role="status">
      {truncated ? `The first ${plural(rows.length, "row")}. There are more.` : plural(rows.length, "row")}
    </small>
    <Table<RowsView["rows"][number]>
      label="Rows"
      rows={rows}
      keyOf={(_, index) => index}
      columns={columns.map((title) => ({
        title,
        kind: rows.some((row) => typeof row[title] === "number") ? "number" : undefined,
        cell: (row) => cellOf(row[title]),
      }))}
    />
  </>
);
