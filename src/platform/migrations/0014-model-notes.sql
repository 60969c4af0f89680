CREATE TABLE modelNotes (
  sessionId TEXT NOT NULL REFERENCES sessions (id) ON DELETE CASCADE,
  key TEXT NOT NULL,
  value TEXT NOT NULL,
  createdAt INTEGER NOT NULL,
  PRIMARY KEY (sessionId, key)
) STRICT;
