CREATE TABLE placements (
  sandboxId TEXT PRIMARY KEY,
  nodeId TEXT NOT NULL,
  nodeName TEXT NOT NULL,
  moveError TEXT
) STRICT;
CREATE INDEX placementsByNode ON placements (nodeId);

CREATE TABLE linkCredentials (
  sandboxId TEXT PRIMARY KEY,
  hash TEXT NOT NULL,
  nextHash TEXT
) STRICT;
