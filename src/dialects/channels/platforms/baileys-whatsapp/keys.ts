import type { BaileysChannel } from "./config.ts";
import type { Baileys, Credentials } from "./library.ts";

/** The linked device's keys, kept in the instance's encrypted state. */
export async function loadKeys({ state, config }: BaileysChannel, { BufferJSON, initAuthCreds, proto }: Baileys) {
  async function read(key: string): Promise<unknown> {
    const json = await state.get<string>(key);
    return json && JSON.parse(json, BufferJSON.reviver);
  }
  const write = (key: string, value: unknown) =>
    state.set(key, value ? JSON.stringify(value, BufferJSON.replacer) : undefined);

  const credentialsKey = `credentials:${config.phoneNumber}`;
  const saved = (await read(credentialsKey)) as Credentials | undefined;
  // What is left of an unfinished pairing, or of another number, would only be refused.
  const paired = saved?.account ? saved : undefined;
  if (!paired) await state.clear();
  const creds = paired ?? initAuthCreds();

  const keys = {
    async get(type: string, ids: string[]) {
      const found: Record<string, unknown> = {};
      for (const id of ids) {
        const value = await read(`${type}:${id}`);
        if (value)
          found[id] = type === "app-state-sync-key" ? proto.Message.AppStateSyncKeyData.fromObject(value) : value;
      }
      return found;
    },
    async set(changes: Record<string, Record<string, unknown>>) {
      for (const [type, values] of Object.entries(changes)) {
        for (const [id, value] of Object.entries(values)) await write(`${type}:${id}`, value);
      }
    },
  };
  return { auth: { creds, keys }, save: () => write(credentialsKey, creds) };
}
