import type { Platform } from "../../../../platform/platform.ts";
import type { Bundle } from "./bundle.ts";

declare module "../../../../platform/database.ts" {
  interface Tables {
    toolDrafts: { organizationId: number; name: string; bundle: Buffer };
  }
}

/** Imports that wait to be deployed. They are sealed, since a field's default can be a credential. */
export function createDrafts({ db, vault }: Pick<Platform, "db" | "vault">) {
  const draftsOf = (organizationId: number) => db.selectFrom("toolDrafts").where("organizationId", "=", organizationId);

  return {
    names: async (organizationId: number) =>
      (await draftsOf(organizationId).select("name").execute()).map(({ name }) => name),

    async find(organizationId: number, name: string): Promise<Bundle | undefined> {
      const row = await draftsOf(organizationId).select("bundle").where("name", "=", name).executeTakeFirst();
      return row && JSON.parse((await vault.organizationKey(organizationId)).open(["tool draft", name], row.bundle));
    },

    async save(organizationId: number, draft: Bundle): Promise<void> {
      const { name } = draft.workflow;
      const bundle = (await vault.organizationKey(organizationId)).seal(["tool draft", name], JSON.stringify(draft));
      await db.replaceInto("toolDrafts").values({ organizationId, name, bundle }).execute();
    },

    remove: (organizationId: number, name: string) =>
      db.deleteFrom("toolDrafts").where("organizationId", "=", organizationId).where("name", "=", name).execute(),
  };
}
