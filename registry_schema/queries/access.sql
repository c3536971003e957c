-- Accounts, their credentials (sessions, API tokens and one-time links), and attempts to sign in.

-- name: holder
-- The enabled account that has an unexpired credential with this digest.
SELECT a.id, a.name, a.role, a.operator_id, operator.name AS operator, a.password_hash IS NOT NULL AS has_password
FROM credential AS c JOIN account AS a ON a.id = c.account_id LEFT JOIN operator ON operator.id = a.operator_id
WHERE c.digest = :digest AND c.kind = :kind AND coalesce(c.expires_at > now(), true) AND a.disabled_at IS NULL;

-- name: issue
-- With a null :lifetime, the credential never expires.
INSERT INTO credential (account_id, kind, digest, label, expires_at)
VALUES (:account_id, :kind, :digest, :label, now() + CAST(:lifetime AS interval)) RETURNING id;

-- name: consume
-- Deletes a valid link or session, and gives its account.
DELETE FROM credential AS c USING account AS a
WHERE c.digest = :digest AND c.kind = :kind AND c.expires_at > now() AND a.id = c.account_id AND a.disabled_at IS NULL
RETURNING a.id;

-- name: tokens
-- One account's API tokens; with a null :account_id, everyone's.
SELECT c.id, a.name AS "user", c.label, c.created_at, c.expires_at
FROM credential AS c JOIN account AS a ON a.id = c.account_id
WHERE c.kind = 'token' AND (CAST(:account_id AS bigint) IS NULL OR a.id = :account_id)
ORDER BY c.id;

-- name: revoke
DELETE FROM credential
WHERE id = :id AND kind = 'token' AND (CAST(:account_id AS bigint) IS NULL OR account_id = :account_id);

-- name: accounts
SELECT a.id, a.name, a.role, operator.name AS operator, a.password_hash IS NOT NULL AS has_password,
    a.disabled_at IS NOT NULL AS disabled
FROM account AS a LEFT JOIN operator ON operator.id = a.operator_id
ORDER BY a.name;

-- name: lock
-- Until the transaction ends, nobody else counts attempts or adds the first administrator.
SELECT pg_advisory_xact_lock(hashtext('emfwatch accounts'));

-- name: attempts
-- The recent failed attempts by this name from this client, by this name, and from this client.
SELECT count(*) FILTER (WHERE name = :name AND client = :client) AS by_pair,
    count(*) FILTER (WHERE name = :name) AS by_name, count(*) FILTER (WHERE client = :client) AS by_client
FROM sign_in_attempt WHERE (name = :name OR client = :client) AND made_at > now() - CAST(:window AS interval);

-- name: delete_expired
-- Deletes expired credentials, and attempts that are too old to count.
WITH attempts AS (DELETE FROM sign_in_attempt WHERE made_at < now() - interval '1 day')
DELETE FROM credential WHERE expires_at < now();

-- name: note_address
-- Records the console's URL, so that a command can print a sign-in link.
INSERT INTO console_address (id, url) VALUES (1, :url) ON CONFLICT (id) DO UPDATE SET url = excluded.url;
