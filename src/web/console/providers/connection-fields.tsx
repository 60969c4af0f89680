import type { ReactNode } from "react";
import type { ConnectionView } from "../../../dialects/agent-protocol/management/routes/connections.ts";
import { Input, Select, TextArea } from "../ui/index.ts";

export type Vendor = ConnectionView["provider"];

interface VendorForm {
  name: string;
  example: string;
  /** Where it is. */
  place?: ReactNode;
  /** Without these, one API key. */
  credentials?: ReactNode;
}

const Secret = ({ label = "API key", name = "API_KEY", required = true, hint = "" }) => (
  <Input
    label={label}
    name={name}
    type="password"
    autoComplete="new-password"
    required={required}
    hint={hint || undefined}
  />
);

export const VENDORS: Record<Vendor, VendorForm> = {
  Anthropic: { name: "Anthropic", example: "claude-sonnet-4-6" },
  "Open AI": { name: "OpenAI", example: "gpt-5.4" },
  "Google Gemini": { name: "Google Gemini", example: "gemini-3.5-flash" },
  OpenRouter: { name: "OpenRouter", example: "anthropic/claude-sonnet-4.6" },
  "Azure Open AI": {
    name: "Azure OpenAI",
    example: "gpt-5.4",
    place: (
      <>
        <Input label="Resource" name="your_resource_name" hint="The part before .openai.azure.com" required />
        <Input label="Deployment" name="deployment_id" required />
        <Input label="API version" name="api_version" defaultValue="v1" hint="A dated one uses the older chat API." />
      </>
    ),
  },
  "Amazon Bedrock": {
    name: "Amazon Bedrock",
    example: "global.anthropic.claude-sonnet-4-6",
    place: <Input label="Region" name="REGION" placeholder="us-east-1" required />,
    credentials: (
      <>
        <Secret required={false} hint="A Bedrock API key, or else the access key below." />
        <div className="grid">
          <Input label="Access key id" name="ACCESS_KEY_ID" autoComplete="off" />
          <Secret label="Secret access key" name="SECRET_ACCESS_KEY" required={false} />
        </div>
      </>
    ),
  },
  "Google Vertex AI": {
    name: "Google Vertex AI",
    example: "gemini-3.5-flash or claude-sonnet-4-6",
    place: (
      <div className="grid">
        <Input label="Project" name="PROJECT" required />
        <Input label="Location" name="LOCATION" placeholder="global" />
      </div>
    ),
    credentials: (
      <TextArea label="Service account key" name="SERVICE_ACCOUNT" hint="The text of its JSON file." required />
    ),
  },
  API: {
    name: "OpenAI-compatible API",
    example: "qwen3-coder:30b",
    place: <Input label="Base URL" name="BASE_URL" type="url" placeholder="https://example.com/v1" required />,
    credentials: <Secret required={false} />,
  },
};

export const Credentials = ({ vendor }: { vendor: Vendor }) => VENDORS[vendor].credentials ?? <Secret />;

type Limits = Pick<ConnectionView, "context" | "output" | "images">;

export const LimitFields = ({ context, output, images }: Partial<Limits>) => (
  <>
    <div className="grid">
      <Input
        label="Context in tokens"
        name="context"
        type="number"
        min={512}
        placeholder="Automatic"
        defaultValue={context ?? ""}
      />
      <Input
        label="Output in tokens"
        name="output"
        type="number"
        min={16}
        placeholder="Automatic"
        defaultValue={output ?? ""}
      />
    </div>
    <Select label="Takes pictures" name="images" defaultValue={String(images ?? "")}>
      <option value="">Automatic</option>
      <option value="true">Yes</option>
      <option value="false">No</option>
    </Select>
  </>
);

export const limitsIn = (field: (name: string) => string): Limits => ({
  context: Number(field("context")) || null,
  output: Number(field("output")) || null,
  images: field("images") ? field("images") === "true" : null,
});
