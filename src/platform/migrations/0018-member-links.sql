-- A sign-in's entry into one organization. What refers to it goes with the sign-in, and with the membership.
CREATE TABLE admissions (
  id TEXT PRIMARY KEY,
  signInId TEXT NOT NULL REFERENCES signIns ON DELETE CASCADE,
  organizationId INTEGER NOT NULL,
  userId INTEGER NOT NULL,
  UNIQUE (signInId, organizationId),
  FOREIGN KEY (organizationId, userId) REFERENCES memberships ON DELETE CASCADE
) STRICT;
CREATE INDEX admissionsByMember ON admissions (organizationId, userId);

-- Null for a shared link, as all released ones are.
ALTER TABLE links ADD COLUMN admissionId TEXT REFERENCES admissions ON DELETE CASCADE;
CREATE INDEX linksByAdmission ON links (admissionId) WHERE admissionId IS NOT NULL;
