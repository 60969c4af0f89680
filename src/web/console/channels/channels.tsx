import type { InstanceView } from "../../../dialects/channels/routes/views.ts";
import { Button, Empty, href, navigate, Page, Table, Time, useAccount, useLoad } from "../ui/index.ts";
import { Channel } from "./channel.tsx";
import { Health, INSTANCES } from "./common.tsx";
import { NewChannel } from "./new-channel.tsx";
import { useTargets } from "./targets.tsx";
import "./channels.css";

export default function Channels({ path: [first, second, target] }: { path: string[] }) {
  if (first === "new") return <NewChannel type={second} target={target} />;
  return first ? <Channel id={first} /> : <ChannelList />;
}

function ChannelList() {
  const instances = useLoad<InstanceView[]>(`${INSTANCES}?all=true`, { every: 10_000 });
  const { nameOf } = useTargets();
  const add = useAccount().may("catalog:write") && (
    <Button look="primary" icon="plus" onClick={() => navigate("channels", "new")}>
      New channel
    </Button>
  );
  return (
    <Page
      title="Channels"
      description="Let people reach an app from chat, mail and phone, or run it on a schedule."
      actions={add}
    >
      <Table
        label="Channels"
        rows={instances}
        keyOf={({ id }) => id}
        columns={[
          { title: "Name", cell: ({ id, channelName }) => <a href={href("channels", id)}>{channelName}</a> },
          { title: "Type", cell: ({ channelType }) => channelType },
          { title: "Answered by", cell: ({ downStreamResourceId }) => nameOf(downStreamResourceId) },
          { title: "Health", cell: (instance) => <Health instance={instance} /> },
          { title: "Created", cell: ({ createdAt }) => <Time at={createdAt} /> },
        ]}
        empty={
          <Empty title="No channels yet">Paste a bot's token and pick an app, and your team can talk to it.</Empty>
        }
      />
    </Page>
  );
}
