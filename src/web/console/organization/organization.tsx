import { BudgetFields, budgetIn, type Spent } from "../agents/budget.tsx";
import {
  Await,
  api,
  Card,
  Form,
  FormButton,
  Input,
  Notice,
  Page,
  Section,
  toast,
  useAccount,
  useLoad,
} from "../ui/index.ts";
import { TimeZoneField } from "./time-zone.tsx";

interface Settings extends Spent {
  name: string;
  maxAgents: number | null;
  agentAllowance: number;
  timeZone: string | null;
}

async function save(field: (name: string) => string) {
  await api.patch("/organization", {
    name: field("name"),
    maxAgents: field("maxAgents") ? Number(field("maxAgents")) : null,
    timeZone: field("timeZone").trim() || null,
    ...budgetIn(field),
  });
  toast("Saved.");
}

export default function Organization() {
  const { organization, may, mayCreateOrganizations } = useAccount();
  const loaded = useLoad<Settings>("/organization");
  return (
    <Page
      title="Settings"
      description={`Of ${organization.name}.`}
      actions={mayCreateOrganizations && <NewOrganization />}
    >
      {may("organization:write") ? (
        <Await loaded={loaded}>
          {({ name, maxAgents, agentAllowance, timeZone, ...budget }) => (
            <Card>
              <Form submit="Save" onSubmit={save}>
                <div className="grid">
                  <Input label="Name" name="name" required maxLength={100} defaultValue={name} />
                  <Input
                    label="Most agents running at once"
                    name="maxAgents"
                    type="number"
                    min={0}
                    placeholder="The server's limit"
                    hint={`The server allows this organization ${agentAllowance}.`}
                    defaultValue={maxAgents ?? ""}
                  />
                  <TimeZoneField
                    placeholder="UTC"
                    hint="For agents that have none of their own, from their next start."
                    defaultValue={timeZone ?? ""}
                  />
                </div>
                <BudgetFields of={budget} />
              </Form>
            </Card>
          )}
        </Await>
      ) : (
        <Notice>Only an admin can change the organization's settings.</Notice>
      )}
      {may("organization:write") && (
        <Section
          title="Shared links"
          description="Every member can read the agents' links and previews, which need no sign-in."
          actions={<ReplaceLinks />}
        />
      )}
      <Section
        title="Leave this organization"
        description="To come back, you need a new invitation."
        actions={<Leave />}
      />
    </Page>
  );
}

function NewOrganization() {
  const { switchTo } = useAccount();
  return (
    <FormButton
      label="New organization"
      icon="plus"
      title="New organization"
      submit="Create organization"
      onSubmit={(field) =>
        api.post<{ id: number }>("/api/auth/organizations", { name: field("name") }).then(({ id }) => switchTo(id))
      }
    >
      <Input
        label="Name"
        name="name"
        required
        maxLength={100}
        hint="It has its own agents, secrets and members, and uses this server's model keys."
      />
    </FormButton>
  );
}

function ReplaceLinks() {
  const replace = () => api.post("/organization/links/replace").then(() => toast("Every shared link has a new URL."));
  return (
    <FormButton
      label="Replace"
      look="danger"
      title="Replace all shared links?"
      submit="Replace links"
      danger
      onSubmit={replace}
    >
      <p>
        Each link and preview gets a new URL, which your products must then fetch again. The old ones stop working at
        once.
      </p>
    </FormButton>
  );
}

function Leave() {
  const { id, name } = useAccount().organization;
  return (
    <FormButton
      label="Leave"
      look="danger"
      title={`Leave ${name}?`}
      submit="Leave organization"
      danger
      onSubmit={() => api.post(`/api/auth/organizations/${id}/leave`)}
    >
      <p>Your API tokens for it stop working at once.</p>
    </FormButton>
  );
}
