-- A run records who sent it, which way it came in, and who may answer its asks. The dialects' tables for that go.

ALTER TABLE sessions ADD endUser TEXT;
ALTER TABLE sessions ADD via TEXT;
ALTER TABLE sessions ADD history TEXT;
CREATE INDEX sessionsByHistory ON sessions (history) WHERE history IS NOT NULL;

UPDATE sessions SET endUser = old.user FROM sessionUsers old WHERE old.sessionId = sessions.id;
UPDATE sessions SET via = old.owner, history = old.history FROM publishedSessions old WHERE old.sessionId = sessions.id;

ALTER TABLE runs ADD endUser TEXT;
ALTER TABLE runs ADD userId INTEGER;
ALTER TABLE runs ADD via TEXT;
ALTER TABLE runs ADD origin TEXT NOT NULL DEFAULT 'unknown';
ALTER TABLE runs ADD askPolicy TEXT NOT NULL DEFAULT '{"permission":"members","question":"members"}';
ALTER TABLE runs ADD attached INTEGER NOT NULL DEFAULT 0;

-- Until now, a run acted for whoever began its session.
UPDATE runs SET endUser = sessions.endUser FROM sessions WHERE sessions.id = runs.sessionId;

UPDATE runs
SET origin = 'published', askPolicy = '{"permission":"nobody","question":"nobody"}', attached = 1,
    via = (SELECT via FROM sessions WHERE sessions.id = runs.sessionId)
WHERE id IN (SELECT runId FROM publishedRuns);

UPDATE runs
SET origin = 'agent-protocol', askPolicy = '{"permission":"members","question":"nobody"}'
WHERE id IN (SELECT id FROM protocolRuns);

-- A run's replies to its asks have the same sender as the run, so any of its messages will do.
CREATE TEMP TABLE channelRuns (runId TEXT PRIMARY KEY, type TEXT, sender TEXT, userId INTEGER);
INSERT OR IGNORE INTO channelRuns
SELECT runId, type, sender, channelMessages.userId
FROM channelMessages JOIN channelInstances ON channelInstances.id = instanceId
WHERE runId IS NOT NULL;

-- In a thread, that was the wrong person for every sender but the first. A stranger's name is signed with a key that a
-- migration lacks, so a run that cannot be shown to be the first sender's acts for nobody.
UPDATE runs
SET origin = iif(sent.type = 'cron', 'schedule', 'channel'),
    userId = sent.userId,
    via = 'channel:' || sent.type,
    askPolicy = iif(sent.sender IS NULL, askPolicy, '{"permission":"sender","question":"sender","stopsIfIgnored":true}'),
    endUser = CASE
      WHEN sent.userId IS NOT NULL THEN 'member:' || sent.userId
      WHEN EXISTS (SELECT 1 FROM appAgents WHERE agentId = runs.agentId AND user = runs.endUser) THEN endUser
      WHEN EXISTS (
        SELECT 1 FROM channelRuns first
        WHERE first.runId = (SELECT id FROM runs oldest WHERE oldest.sessionId = runs.sessionId ORDER BY seq LIMIT 1)
          AND first.sender IS sent.sender AND first.userId IS NULL
      ) THEN endUser
    END
FROM channelRuns sent WHERE sent.runId = runs.id;
DROP TABLE channelRuns;

ALTER TABLE asks ADD shownAt INTEGER;
UPDATE asks SET shownAt = prompt ->> 'shownAt'
FROM channelMessages WHERE channelMessages.runId = asks.runId AND prompt IS NOT NULL;

DROP TABLE sessionUsers;
DROP TABLE publishedSessions;
DROP TABLE publishedRuns;

CREATE TABLE wantedConsents (
  functionId INTEGER NOT NULL REFERENCES toolMembers ON DELETE CASCADE,
  organizationId INTEGER NOT NULL REFERENCES organizations,
  user TEXT NOT NULL,
  wantedAt INTEGER NOT NULL,
  PRIMARY KEY (functionId, user)
) STRICT, WITHOUT ROWID;
CREATE INDEX wantedConsentsByUser ON wantedConsents (organizationId, user);
CREATE INDEX wantedConsentsByAge ON wantedConsents (wantedAt);
