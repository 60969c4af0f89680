-- The hash of the secret that continues a visitor's session. One from before this gets its row with its next message.
CREATE TABLE visitorSessions (
  sessionId TEXT PRIMARY KEY REFERENCES sessions (id) ON DELETE CASCADE,
  hash TEXT NOT NULL
) STRICT;
