ALTER TABLE agents ADD COLUMN labels TEXT NOT NULL DEFAULT '{}';
ALTER TABLE agents ADD COLUMN startedWith TEXT;
CREATE INDEX agentsByName ON agents (organizationId, name, seq);

-- An index of agents.labels.
CREATE TABLE agentLabels (
  organizationId INTEGER NOT NULL,
  key TEXT NOT NULL,
  value TEXT NOT NULL,
  agentSeq INTEGER NOT NULL REFERENCES agents (seq) ON DELETE CASCADE,
  PRIMARY KEY (organizationId, key, value, agentSeq)
) STRICT, WITHOUT ROWID;
CREATE INDEX agentLabelsByAgent ON agentLabels (agentSeq);

ALTER TABLE scopes ADD COLUMN organizationSecrets INTEGER NOT NULL DEFAULT 0;
