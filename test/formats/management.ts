import { tinyModel } from "../support/gguf.ts";
import { ended, form, PUBLIC, sendModel } from "../support/management.ts";

/** A connection and a tool's draft, which are both sealed, and a model. */
export async function tellOfManagement(hangar) {
  const { connectionId } = await hangar.post(`${PUBLIC}/connections`, {
    provider: "API",
    connectionName: "Kept model",
    fields: { BASE_URL: "http://127.0.0.1:9/v1", MODEL_NAME: "any", API_KEY: "kept-key-0123456789-abcdef" },
  });
  const upload = async (value) => (await hangar.post(`${PUBLIC}/files`, form(JSON.stringify(value)))).fileId;
  const tools = [{ name: "Drafted", functions: [{ name: "drafted", description: "Gives 1", callCode: "return 1;" }] }];
  const files = {
    toolDataFileId: await upload({ name: "Draft", tools }),
    flowDataFileId: await upload({ name: "Draft", nodes: [{ name: "only", function: "drafted" }] }),
  };
  await ended(hangar, hangar.post(`${PUBLIC}/tools/import`, files));
  await ended(hangar, sendModel(hangar, tinyModel([])));
  return [[`${PUBLIC}/connections/${connectionId}`], [`${PUBLIC}/tools`], [`${PUBLIC}/models`]];
}
