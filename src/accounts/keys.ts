import type { Insertable, Kysely, Selectable } from "kysely";
import type { Database, Tables } from "../platform/database.ts";
import { newSecret, sha256 } from "../platform/ids.ts";
import type { Actor } from "./access.ts";
import { audit } from "./audit.ts";

/** The columns that every table of keys has. The rest say what a key opens, and are its folder's business. */
export interface KeyColumns {
  id: string;
  hash: string;
  /** The start of the secret, by which a person tells keys apart. */
  prefix: string;
  createdAt: number;
  lastUsedAt: number | null;
}

type KeyTable = { [Name in keyof Tables]: Tables[Name] extends KeyColumns ? Name : never }[keyof Tables];

interface Kind<Table> {
  table: Table;
  /** What each secret begins with. */
  start: string;
  random?: () => string;
  /** Its actions in the audit log. */
  audited: { created: string; revoked: string };
}

const SHOWN_CHARACTERS = 4;
const LAST_USE_PRECISION_MS = 60_000;

/** How a key of any kind is made, checked and revoked. Only a hash is kept, so a secret can be shown only once. */
export function keysIn<Table extends KeyTable>({ table, start, random = newSecret, audited }: Kind<Table>) {
  type Row = Selectable<Tables[Table]>;
  type Values = Omit<Insertable<Tables[Table]>, keyof KeyColumns> & { id: string };
  // The queries below use only the common columns.
  const common = (db: Database) => db as unknown as Kysely<Record<string, KeyColumns>>;
  const name: string = table;

  const keptOf = (secret: string) => ({
    hash: sha256(secret),
    prefix: secret.slice(0, start.length + SHOWN_CHARACTERS),
  });

  return {
    async create(tx: Database, actor: Actor, values: Values, details: object, secret = start + random()) {
      const row = await common(tx)
        .insertInto(name)
        .values({ ...values, ...keptOf(secret), createdAt: Date.now() })
        .returningAll()
        .executeTakeFirstOrThrow();
      await audit(tx, actor, audited.created, row.id, details);
      return { row: row as Row, secret };
    },

    /** Gives a key a new secret. The caller records why. */
    async renew(tx: Database, id: string) {
      const secret = start + random();
      const kept = keptOf(secret);
      await common(tx).updateTable(name).set(kept).where("id", "=", id).execute();
      return { secret, prefix: kept.prefix };
    },

    async find(db: Database, secret: string) {
      const found = common(db).selectFrom(name).selectAll().where("hash", "=", sha256(secret));
      return (await found.executeTakeFirst()) as Row | undefined;
    },

    /** It never fails: a full disk must not lock out the calls that free it. */
    async noteUse(db: Database, { id, lastUsedAt }: Pick<KeyColumns, "id" | "lastUsedAt">): Promise<void> {
      if (Date.now() - (lastUsedAt ?? 0) < LAST_USE_PRECISION_MS) return;
      const note = common(db).updateTable(name).set({ lastUsedAt: Date.now() }).where("id", "=", id);
      await note.execute().catch(() => {});
    },

    /** The caller has found the key among those that the actor may revoke. */
    async revoke(tx: Database, actor: Actor, id: string, details: object): Promise<void> {
      await common(tx).deleteFrom(name).where("id", "=", id).execute();
      await audit(tx, actor, audited.revoked, id, details);
    },
  };
}
