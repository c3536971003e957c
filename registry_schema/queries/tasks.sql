-- name: add
-- Adds nothing if the user has :max_open tasks that have not ended.
INSERT INTO task (account_id, viewer, kind, parameters, upload)
SELECT :account_id, :viewer, :kind, CAST(:parameters AS jsonb), :upload
WHERE (SELECT count(*) FROM task WHERE account_id = :account_id AND state IN ('queued', 'running')) < :max_open
RETURNING id;

-- name: confirm_import
-- Adds the real import after a dry run. The upload moves to the new task, so a dry run can be confirmed only once.
WITH dry_run AS (
    SELECT * FROM task WHERE id = :id AND account_id = :account_id AND state = 'done' AND upload IS NOT NULL FOR UPDATE
), emptied AS (
    UPDATE task SET upload = NULL WHERE id IN (SELECT id FROM dry_run)
)
INSERT INTO task (account_id, viewer, kind, parameters, upload, first_id)
SELECT account_id, viewer, kind, parameters || jsonb_build_object(
        'dry_run', false, 'skip_invalid', :skip_invalid, 'confirm_dismantling', CAST(:confirm_dismantling AS bigint)),
    upload, coalesce(first_id, id)
FROM dry_run RETURNING id;

-- name: read_again
-- Adds a task for the file of task :id. The upload moves from whichever task has read it last, so that an earlier
-- dry run can no longer be confirmed.
WITH latest AS (
    SELECT id, upload, coalesce(first_id, id) AS first_id FROM task
    WHERE account_id = :account_id AND upload IS NOT NULL AND state NOT IN ('queued', 'running')
        AND coalesce(first_id, id) = (SELECT coalesce(first_id, id) FROM task WHERE id = :id)
    FOR UPDATE
), emptied AS (
    UPDATE task SET upload = NULL WHERE id IN (SELECT id FROM latest)
)
INSERT INTO task (account_id, viewer, kind, parameters, upload, first_id)
SELECT :account_id, :viewer, :kind, CAST(:parameters AS jsonb), upload, first_id FROM latest RETURNING id;

-- name: latest_reading
-- The last task that has had the file of task :id, and whether it still has it.
SELECT id, upload IS NOT NULL AS has_upload FROM task
WHERE account_id = :account_id AND coalesce(first_id, id) = (SELECT coalesce(first_id, id) FROM task WHERE id = :id)
ORDER BY created_at DESC LIMIT 1;

-- name: by_id
SELECT id, kind, parameters, state, created_at, progress, result, error, file_name, report
FROM task WHERE id = :id AND account_id = :account_id;

-- name: preview
SELECT preview FROM task WHERE id = :id AND account_id = :account_id;

-- name: file
SELECT file_name, file FROM task WHERE id = :id AND account_id = :account_id AND file IS NOT NULL;

-- name: recent_imports
-- The last task of each of the user's latest uploads.
SELECT * FROM (
    SELECT DISTINCT ON (coalesce(first_id, id)) id, parameters, state, created_at FROM task
    WHERE account_id = :account_id AND kind IN ('import', 'protocols') ORDER BY coalesce(first_id, id), created_at DESC
) AS latest ORDER BY created_at DESC LIMIT 10;

-- name: claim
-- Leases the oldest task that is queued or whose lease has lapsed. The attempt is counted before the work starts.
UPDATE task SET state = 'running', lease = gen_random_uuid(), leased_until = now() + :lease, attempts = attempts + 1
WHERE id = (
    SELECT id FROM task
    WHERE state IN ('queued', 'running') AND coalesce(leased_until < now(), true) AND attempts < :attempts
    ORDER BY created_at LIMIT 1 FOR UPDATE SKIP LOCKED
)
RETURNING id, lease, kind, parameters, upload, viewer, (SELECT name FROM account WHERE id = account_id) AS actor;

-- name: renew
-- A locked row is skipped: the task's own transaction holds it while it finishes.
UPDATE task SET leased_until = now() + :duration, progress = :progress
WHERE id = (SELECT id FROM task WHERE id = :id AND lease = :lease FOR UPDATE SKIP LOCKED);

-- name: finish
-- A dry run keeps its upload, for the import that confirms it. So does a refused task, to be read another way.
UPDATE task SET state = :state, result = CAST(:result AS json), error = :error, file_name = :file_name, file = :file,
    report = CAST(:report AS json), preview = CAST(:preview AS json), lease = NULL, progress = NULL,
    upload = CASE WHEN parameters @> '{"dry_run": true}' OR :state = 'refused' THEN upload END
WHERE id = :id AND lease = :lease;

-- name: give_up
-- Fails the tasks whose lease has lapsed at the last attempt.
UPDATE task SET state = 'failed', error = 'the worker died at every attempt', lease = NULL, upload = NULL
WHERE state = 'running' AND leased_until < now() AND attempts >= :attempts;

-- name: delete_expired
-- Sections and explanations are large and cheap to compute again, so they go sooner.
DELETE FROM task WHERE state NOT IN ('queued', 'running')
    AND created_at < now() - CASE WHEN kind IN ('section', 'explanation') THEN interval '1 hour' ELSE interval '1 day' END;

-- name: any_ready
-- Whether some task waits for a worker.
SELECT EXISTS (SELECT FROM task WHERE state IN ('queued', 'running') AND coalesce(leased_until < now(), true));

-- name: allow_long_transaction
-- A task may compute for minutes between two statements.
SET LOCAL idle_in_transaction_session_timeout = '30min';

-- name: versions
-- A digest of each site's antennas, which changes whenever any of them does.
SELECT site.code, md5(coalesce(string_agg(to_jsonb(a)::text, '' ORDER BY a.id), '')) AS digest
FROM site LEFT JOIN antenna AS a ON a.site_id = site.id WHERE site.code = ANY (:codes) GROUP BY site.code;

-- name: site_codes_of
-- The codes of the operator's sites.
SELECT site.code FROM site JOIN operator ON operator.id = site.operator_id WHERE operator.name = :operator;

-- name: buildings_responsible_for
-- The buildings where one of the operator's sites has an open violation.
SELECT DISTINCT building.code
FROM violation AS v JOIN site ON site.id = v.site_id JOIN operator ON operator.id = site.operator_id
JOIN building ON building.id = v.building_id
WHERE v.closed_at IS NULL AND operator.name = :operator;
