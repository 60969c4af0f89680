import { copyFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { beforeAll, expect, test } from "vitest";
import { MIGRATIONS, migrate } from "../../src/platform/migrate.ts";
import { temporaryFolder } from "../support/machine.ts";

/* test/formats opens data that the release wrote. These are the cases that such data is too small to hold. */

const RELEASED_DATA = `
  INSERT INTO organizations VALUES (1, 'Org', NULL, NULL, 0);
  INSERT INTO agents (id, organizationId, name, model, options, sandboxId, wanted, status, createdAt) VALUES
    ('shared', 1, '', '', '{}', 'a', 'running', 'RUNNING', 0), ('own', 1, '', '', '{}', 'b', 'running', 'RUNNING', 0);
  INSERT INTO appAgents (agentId, appId, persona, user, workspace, fingerprint) VALUES
    ('shared', 1, '1_0', '', 'none', ''), ('own', 1, '1_1', 'slack:bob', 'per-user', '');
  INSERT INTO apps VALUES (1, 1, 'App', NULL, 1, 0);
  INSERT INTO channelInstances (id, organizationId, userId, type, name, config, revision, createdAt) VALUES
    (1, 1, 1, 'slack', '', x'', 1, 0), (2, 1, 1, 'cron', '', x'', 1, 0);

  CREATE TEMP TABLE story (runId, sessionId, agentId, begunBy, instanceId, sender, userId);
  INSERT INTO story VALUES
    ('plain', 'plain', 'shared', NULL, NULL, NULL, NULL),
    ('named', 'named', 'shared', 'ann', NULL, NULL, NULL),
    ('published', 'published', 'shared', 'key_1:ann', NULL, NULL, NULL),
    ('protocol', 'protocol', 'shared', 'app:1:ann', NULL, NULL, NULL),
    ('first sender', 'thread', 'shared', 'slack:ann', 1, 'proven ann', NULL),
    ('second sender', 'thread', 'shared', 'slack:ann', 1, 'proven bob', NULL),
    ('member', 'thread', 'shared', 'slack:ann', 1, 'proven cy', 3),
    ('first sender again', 'thread', 'shared', 'slack:ann', 1, 'proven ann', NULL),
    ('pruned', 'old thread', 'shared', 'slack:ann', NULL, NULL, NULL),
    ('after the pruned', 'old thread', 'shared', 'slack:ann', 1, 'proven bob', NULL),
    ('own pruned', 'own thread', 'own', 'slack:bob', NULL, NULL, NULL),
    ('own workspace', 'own thread', 'own', 'slack:bob', 1, 'proven bob', NULL),
    ('schedule', 'schedule', 'shared', 'cron:null', 2, NULL, NULL);
  INSERT INTO sessions (id, agentId, title, createdAt) SELECT DISTINCT sessionId, agentId, '', 0 FROM story;
  INSERT INTO sessionUsers SELECT DISTINCT sessionId, begunBy FROM story WHERE begunBy IS NOT NULL;
  INSERT INTO runs (id, agentId, sessionId, status, createdAt)
    SELECT runId, agentId, sessionId, 'running', 0 FROM story ORDER BY rowid;
  INSERT INTO channelMessages (instanceId, externalId, thread, sender, sealed, status, userId, runId, createdAt)
    SELECT instanceId, runId, sessionId, sender, x'', 'running', userId, runId, 0 FROM story WHERE instanceId;

  INSERT INTO publishedSessions VALUES ('published', 'key_1', 'fingerprint');
  INSERT INTO publishedRuns VALUES ('published', 'published'), ('never stored', 'published');
  INSERT INTO protocolSessions (id, organizationId, appId, environment, reference, named, user, source, createdAt, activeAt)
    VALUES ('protocol', 1, 1, 'draft', 'ann', 0, 'ann', '', 0, 0);
  INSERT INTO protocolRuns (id, sessionId, persona, attachments, createdAt, input)
    VALUES ('protocol', 'protocol', '1_0', '[]', 0, '[]');
  INSERT INTO asks (id, agentId, sessionId, runId, remoteId, request, createdAt) VALUES
    ('shown', 'shared', 'thread', 'first sender', '', '{}', 0), ('unshown', 'shared', 'plain', 'plain', '', '{}', 0);
  UPDATE channelMessages SET prompt = '{"askId":"shown","shownAt":1234}' WHERE runId = 'first sender';
`;

const sqlite = new Sqlite(":memory:");
beforeAll(() => {
  const released = temporaryFolder();
  for (const name of readdirSync(MIGRATIONS).filter((name) => name < "0014"))
    copyFileSync(join(MIGRATIONS, name), join(released, name));
  migrate(sqlite, released);
  sqlite.exec(RELEASED_DATA);
  migrate(sqlite);
});

const rowOf = (table, id) => sqlite.prepare(`select * from ${table} where id = ?`).get(id);

test.for([
  ["plain", null, "unknown", "members", "members"],
  ["named", "ann", "unknown", "members", "members"],
  ["published", "key_1:ann", "published", "nobody", "nobody"],
  ["protocol", "app:1:ann", "agent-protocol", "members", "nobody"],
  ["first sender", "slack:ann", "channel", "sender", "sender"],
  ["second sender", null, "channel", "sender", "sender"],
  ["member", "member:3", "channel", "sender", "sender"],
  ["first sender again", "slack:ann", "channel", "sender", "sender"],
  ["after the pruned", null, "channel", "sender", "sender"],
  ["own workspace", "slack:bob", "channel", "sender", "sender"],
  ["schedule", "cron:null", "schedule", "members", "members"],
])("the run in flight %j acts for %s, and came by %s", ([id, endUser, origin, permission, question]) => {
  const run = rowOf("runs", id);
  expect(run).toMatchObject({ endUser, origin, attached: origin === "published" ? 1 : 0 });
  expect(JSON.parse(run.askPolicy)).toMatchObject({ permission, question });
});

test("a session keeps who began it, the key that may continue it, and its history", () => {
  expect(rowOf("sessions", "published")).toMatchObject({ endUser: "key_1:ann", via: "key_1", history: "fingerprint" });
  expect(rowOf("sessions", "thread")).toMatchObject({ endUser: "slack:ann", via: null, history: null });
});

test("a sender's time to answer runs on from when they were asked", () => {
  expect([rowOf("asks", "shown").shownAt, rowOf("asks", "unshown").shownAt]).toEqual([1234, null]);
});
