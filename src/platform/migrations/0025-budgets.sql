ALTER TABLE organizations ADD COLUMN budgetUsd REAL;
ALTER TABLE organizations ADD COLUMN budgetPeriod TEXT NOT NULL DEFAULT 'life';
ALTER TABLE scopes ADD COLUMN budgetUsd REAL;
ALTER TABLE scopes ADD COLUMN budgetPeriod TEXT NOT NULL DEFAULT 'life';

CREATE TABLE spending (
  spender TEXT NOT NULL,
  day TEXT NOT NULL,
  usd REAL NOT NULL,
  PRIMARY KEY (spender, day)
) STRICT, WITHOUT ROWID;

INSERT INTO spending
SELECT spender, date(createdAt / 1000, 'unixepoch') AS day, total(cost)
FROM (
  SELECT agentId AS spender, cost, createdAt FROM usage
  UNION ALL
  SELECT 'org_' || organizationId, cost, createdAt FROM usage
  UNION ALL
  SELECT agents.scopeId, usage.cost, usage.createdAt FROM usage JOIN agents ON agents.id = usage.agentId
)
WHERE spender IS NOT NULL AND cost > 0
GROUP BY spender, day;
