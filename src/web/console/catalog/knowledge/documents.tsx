import { useState } from "react";
import type { DocumentView } from "../../../../dialects/rest/catalog/data/documents.ts";
import {
  Await,
  api,
  Button,
  Dialog,
  FormButton,
  formatCount,
  Input,
  Notice,
  Section,
  Table,
  Time,
  useLoad,
  useRead,
} from "../../ui/index.ts";
import { Delete, NoneYet, Output, useMayEdit } from "../parts.tsx";

const AT_ONCE = 50;
const SHOWN_CHARACTERS = 200_000;

/** Returns the warnings. Only the text is kept, so the upload goes again. */
async function addFile(documents: string, file: File): Promise<string[]> {
  const form = new FormData();
  form.set("file", file);
  const { fileId } = await api.post<{ fileId: string }>("/api/public/files", form);
  const saving = api.post<{ warnings: string[] }>(documents, { type: "file", name: file.name, fileId });
  return (await saving.finally(() => api.delete(`/api/public/files/${fileId}`))).warnings;
}

export function Documents({ base }: { base: string }) {
  const path = `${base}/documents`;
  const loaded = useRead(path, async () => (await api.get<{ documents: DocumentView[] }>(path)).documents);
  const [count, setCount] = useState(AT_ONCE);
  const [opened, setOpened] = useState<DocumentView>();
  const [remarks, setRemarks] = useState<{ tone: "danger" | "warning"; text: string }[]>([]);

  async function add(_: unknown, data: FormData) {
    const found: typeof remarks = [];
    for (const file of data.getAll("files") as File[]) {
      await addFile(path, file).then(
        (warnings) => found.push(...warnings.map((text) => ({ tone: "warning" as const, text }))),
        (error: Error) => found.push({ tone: "danger", text: `${file.name}: ${error.message}` }),
      );
    }
    setRemarks(found.filter(({ text }, index) => found.findIndex((other) => other.text === text) === index));
  }
  const addButton = useMayEdit() && (
    <FormButton label="Add documents" icon="plus" title="Add documents" submit="Add" onSubmit={add}>
      <Input
        label="Files"
        name="files"
        type="file"
        multiple
        required
        hint="PDF, DOCX, XLSX, CSV, HTML, Markdown or text, up to 50 MB each. A file replaces the document of its name."
      />
    </FormButton>
  );

  const actionsOf = (document: DocumentView) => (
    <>
      <Button look="small quiet" onClick={() => setOpened(document)}>
        Read
      </Button>
      <Delete name={document.name} path={`${path}/${document.id}`}>
        Searches no longer find it. An import that lists it brings it back.
      </Delete>
    </>
  );
  const more = (loaded.data?.length ?? 0) > count ? () => setCount(count + AT_ONCE) : undefined;
  return (
    <Section title="Documents" actions={addButton}>
      {remarks.map(({ tone, text }) => (
        <Notice key={text} tone={tone}>
          {text}
        </Notice>
      ))}
      <Table
        label="Documents"
        rows={{ ...loaded, data: loaded.data?.toReversed().slice(0, count), more }}
        keyOf={({ id }) => id}
        columns={[
          { title: "Name", cell: ({ name }) => name },
          { title: "Passages", kind: "number", cell: (document) => formatCount(document.passage_count) },
          { title: "Found by", cell: (document) => (document.embedded_with ? "Words and meaning" : "Words") },
          { title: "Updated", cell: (document) => <Time at={document.updated_at} /> },
          { title: "Actions", kind: "actions", cell: actionsOf },
        ]}
        empty={<NoneYet what="documents">Their text is cut into passages, and can be searched at once.</NoneYet>}
      />
      {opened && (
        <Dialog wide title={opened.name} onClose={() => setOpened(undefined)}>
          <Text path={`${path}/${opened.id}`} />
        </Dialog>
      )}
    </Section>
  );
}

const Text = ({ path }: { path: string }) => (
  <Await loaded={useLoad<{ text: string }>(path)}>
    {({ text }) => (
      <>
        <Output label="Its text" value={text.slice(0, SHOWN_CHARACTERS).replaceAll("\f", "\n\n")} />
        {text.length > SHOWN_CHARACTERS && <small>Only its beginning is shown. All of it is searched.</small>}
      </>
    )}
  </Await>
);
