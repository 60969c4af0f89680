-- What a message can ask of its run, and what the run has to show for it.

ALTER TABLE runs ADD startedAt INTEGER;
ALTER TABLE runs ADD labels TEXT NOT NULL DEFAULT '{}';
ALTER TABLE runs ADD model TEXT;
ALTER TABLE runs ADD attachments TEXT;
ALTER TABLE runs ADD outputSchema TEXT;
ALTER TABLE runs ADD result TEXT;
ALTER TABLE runs ADD corrections INTEGER NOT NULL DEFAULT 0;
ALTER TABLE runs ADD round INTEGER NOT NULL DEFAULT 0;
ALTER TABLE runs ADD followUp TEXT;

CREATE TABLE steers (
  seq INTEGER PRIMARY KEY AUTOINCREMENT,
  id TEXT NOT NULL UNIQUE,
  runSeq INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
  messageId TEXT NOT NULL,
  delivered INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX steersByRun ON steers (runSeq);

-- Sessions that the agent's harness has yet to forget.
CREATE TABLE deletedSessions (
  agentId TEXT NOT NULL REFERENCES agents (id) ON DELETE CASCADE,
  sessionId TEXT NOT NULL,
  PRIMARY KEY (agentId, sessionId)
) STRICT, WITHOUT ROWID;
