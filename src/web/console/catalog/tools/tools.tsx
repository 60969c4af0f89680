import type { ToolView } from "../../../../dialects/rest/catalog/functions/views.ts";
import type { PageProps } from "../../registry.ts";
import { Await, Badge, href, Page, Section, Table, Time, useLoad } from "../../ui/index.ts";
import { Delete, ImportLink, Named, NoneYet } from "../parts.tsx";
import { Functions } from "./functions.tsx";
import { Triggers } from "./triggers.tsx";
import { isMissing, UserFields, userFieldsOf } from "./user-fields.tsx";

const TOOLS = "/api/agent/tools";

export default function Tools({ path: [id] }: PageProps) {
  return id ? <Tool key={id} path={`${TOOLS}/${encodeURIComponent(id)}`} /> : <ToolList />;
}

const Readiness = ({ tool }: { tool: ToolView }) =>
  userFieldsOf(tool).some(isMissing) ? (
    <Badge tone="warning" dot>
      Needs user fields
    </Badge>
  ) : (
    <Badge tone="success" dot>
      Ready
    </Badge>
  );

const ToolList = () => (
  <Page
    title="Tools"
    description="Functions that apps can call, and triggers that start them."
    actions={<ImportLink />}
  >
    <Table
      label="Tools"
      rows={useLoad<ToolView[]>(TOOLS)}
      keyOf={({ id }) => id}
      columns={[
        { title: "Name", cell: (tool) => <Named {...tool} to={href("tools", tool.id)} /> },
        { title: "Status", cell: (tool) => <Readiness tool={tool} /> },
        { title: "Functions", kind: "number", cell: ({ functions }) => functions.length },
        { title: "Triggers", kind: "number", cell: ({ triggers }) => triggers.length },
        { title: "Updated", cell: (tool) => <Time at={tool.updated_at} /> },
      ]}
      empty={
        <NoneYet what="tools">
          Import a file with a <code>tools</code> block. A function is a few lines of JavaScript, or a URL.
        </NoneYet>
      }
    />
  </Page>
);

function Tool({ path }: { path: string }) {
  const loaded = useLoad<ToolView>(path, { every: 5000 });
  const { data } = loaded;
  const actions = data && (
    <Delete name={data.name} path={path} list="tools">
      Its user fields and triggers go with it, and apps can no longer call its functions.
    </Delete>
  );
  return (
    <Page
      title={data?.name ?? "Tool"}
      description={data?.description}
      back={{ label: "Tools", href: href("tools") }}
      actions={actions}
    >
      <Await loaded={loaded}>
        {(tool) => (
          <>
            <UserFields tool={tool} path={`${path}/user-fields`} />
            {tool.functions.length > 0 && (
              <Section title="Functions">
                <Functions functions={tool.functions} />
              </Section>
            )}
            {tool.triggers.length > 0 && (
              <Section title="Triggers">
                <Triggers triggers={tool.triggers} />
              </Section>
            )}
          </>
        )}
      </Await>
    </Page>
  );
}
