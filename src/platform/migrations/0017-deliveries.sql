-- The outbox. `subject` is the id of what a delivery belongs to: a webhook, or a run with a callback.
CREATE TABLE deliveries (
  seq INTEGER PRIMARY KEY AUTOINCREMENT,
  id TEXT NOT NULL UNIQUE,
  organizationId INTEGER NOT NULL REFERENCES organizations,
  kind TEXT NOT NULL,
  subject TEXT NOT NULL,
  event TEXT NOT NULL,
  body TEXT,
  status TEXT NOT NULL,
  attempts INTEGER NOT NULL DEFAULT 0,
  responseStatus INTEGER,
  error TEXT,
  createdAt INTEGER NOT NULL,
  queuedAt INTEGER NOT NULL,
  nextAttemptAt INTEGER
) STRICT;
CREATE INDEX deliveriesBySubject ON deliveries (subject, seq);
CREATE INDEX deliveriesByAge ON deliveries (queuedAt);

-- Their jobs stay as they are. A pending callback has a job too, which puts it here when it next runs.
INSERT INTO deliveries
SELECT old.seq, old.id, webhooks.organizationId, 'webhook', webhookId, event, body, status, attempts, responseStatus,
  error, old.createdAt, queuedAt, nextAttemptAt
FROM webhookDeliveries AS old JOIN webhooks ON webhooks.id = old.webhookId;
DROP TABLE webhookDeliveries;

-- In place of a foreign key: the bodies quote conversations, so they go when the webhook, its agent or its app does.
CREATE TRIGGER webhookTakesItsDeliveries AFTER DELETE ON webhooks BEGIN
  DELETE FROM deliveries WHERE kind = 'webhook' AND subject = old.id;
END;
