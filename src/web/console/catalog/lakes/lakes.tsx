import type { LakeView } from "../../../../dialects/rest/catalog/data/lakes.ts";
import type { PageProps } from "../../registry.ts";
import { href, Page, Table, Time, useLoad } from "../../ui/index.ts";
import { ImportLink, Named, NoneYet } from "../parts.tsx";
import { Lake } from "./lake.tsx";

export default function Lakes({ path: [name] }: PageProps) {
  return name ? <Lake key={name} name={name} /> : <LakeList />;
}

const LakeList = () => (
  <Page title="Lakes" description="Tables that apps can query with SQL." actions={<ImportLink />}>
    <Table
      label="Lakes"
      rows={useLoad<LakeView[]>("/api/kdl/datalakes")}
      keyOf={({ name }) => name}
      columns={[
        { title: "Name", cell: (lake) => <Named {...lake} to={href("lakes", lake.name)} /> },
        { title: "Tables", kind: "number", cell: (lake) => lake.table_count },
        { title: "Created", cell: (lake) => <Time at={lake.created_at} /> },
      ]}
      empty={
        <NoneYet what="lakes">
          Import a file with a <code>kdl</code> block, which defines tables and their first rows.
        </NoneYet>
      }
    />
  </Page>
);
