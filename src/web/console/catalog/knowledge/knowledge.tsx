import type { BaseView, ListedBaseView } from "../../../../dialects/rest/catalog/data/knowledge.ts";
import type { PageProps } from "../../registry.ts";
import { Await, api, FormButton, href, Input, navigate, Page, Table, Time, useLoad, useRead } from "../../ui/index.ts";
import { Delete, Named, NoneYet, useMayEdit } from "../parts.tsx";
import { Documents } from "./documents.tsx";
import { Search } from "./search.tsx";

const BASES = "/api/agent/kb";

export default function Knowledge({ path: [id] }: PageProps) {
  return id ? <Base key={id} path={`${BASES}/${encodeURIComponent(id)}`} /> : <Bases />;
}

function Bases() {
  const bases = useRead(BASES, async () => (await api.get<{ knowledgeBases: ListedBaseView[] }>(BASES)).knowledgeBases);

  async function create(field: (name: string) => string) {
    const { id } = await api.post<BaseView>(BASES, { name: field("name"), description: field("description") });
    navigate("knowledge", id);
  }
  const newBase = useMayEdit() && (
    <FormButton
      label="New knowledge base"
      look="primary"
      icon="plus"
      title="New knowledge base"
      submit="Create"
      onSubmit={create}
    >
      <Input label="Name" name="name" required maxLength={255} />
      <Input label="Description" name="description" hint="Tells an app's model what it can find here." />
    </FormButton>
  );

  return (
    <Page title="Knowledge" description="Documents that apps can search and quote." actions={newBase}>
      <Table
        label="Knowledge bases"
        rows={bases}
        keyOf={({ id }) => id}
        columns={[
          { title: "Name", cell: (base) => <Named {...base} to={href("knowledge", base.id)} /> },
          { title: "Documents", kind: "number", cell: (base) => base.document_count },
          { title: "Updated", cell: (base) => <Time at={base.updated_at} /> },
        ]}
        empty={<NoneYet what="knowledge bases">Make one and add documents to it, or import one with an app.</NoneYet>}
      />
    </Page>
  );
}

function Base({ path }: { path: string }) {
  const loaded = useLoad<BaseView>(path);
  const { data } = loaded;
  const actions = data && (
    <Delete name={data.name} path={path} list="knowledge">
      Its documents are deleted, and the apps that use it no longer find them.
    </Delete>
  );
  return (
    <Page
      title={data?.name ?? "Knowledge base"}
      description={data?.description}
      back={{ label: "Knowledge", href: href("knowledge") }}
      actions={actions}
    >
      <Await loaded={loaded}>
        {() => (
          <>
            <Search base={path} />
            <Documents base={path} />
          </>
        )}
      </Await>
    </Page>
  );
}
