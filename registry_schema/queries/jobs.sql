-- Leases use the server's own clock, not the registry's calendar.

-- name: claim
UPDATE job SET lease = gen_random_uuid(), not_before = clock_timestamp() + :lease, attempts = attempts + 1
WHERE id = (
    SELECT id FROM job
    WHERE NOT parked AND attempts < :attempts AND (not_before IS NULL OR not_before < now())
    ORDER BY bulk, since, kind LIMIT 1 FOR UPDATE SKIP LOCKED)
RETURNING id, kind, key, revision, lease, area, attempts;

-- name: renew
UPDATE job SET not_before = clock_timestamp() + :duration WHERE id = :id AND lease = :lease;

-- name: finish
DELETE FROM job WHERE id = :id AND lease = :lease AND revision = :revision RETURNING since, bulk, baseline;

-- name: release
-- The job was computed to its end, so it is sound, even if an outage has cost this worker its lease meanwhile.
UPDATE job SET attempts = 0, lease = nullif(lease, :lease), not_before = CASE WHEN lease <> :lease THEN not_before END
WHERE id = :id;

-- name: give_back
UPDATE job SET attempts = greatest(attempts - 1, 0), lease = nullif(lease, :lease),
    not_before = CASE WHEN lease <> :lease THEN not_before ELSE clock_timestamp() + interval '1 second' END
WHERE id = :id;

-- name: fail
UPDATE job SET lease = NULL, not_before = clock_timestamp() + attempts * interval '1 second', error = :error,
    parked = attempts >= :attempts
WHERE id = :id AND lease = :lease;

-- name: park_abandoned
UPDATE job SET parked = true, lease = NULL, error = 'the worker died or hung ' || attempts || ' times'
WHERE NOT parked AND attempts >= :attempts AND (not_before IS NULL OR not_before < now())
RETURNING kind, key;

-- name: retry_parked
UPDATE job SET parked = false, attempts = 0, not_before = NULL, since = registry_now() WHERE parked;

-- name: ready
-- How many workers could find something to do, up to a limit.
SELECT (SELECT count(*) FROM (SELECT FROM change_event WHERE handled_at IS NULL LIMIT 1) AS unrouted) + (
    SELECT count(*) FROM (
        SELECT FROM job WHERE NOT parked AND (not_before IS NULL OR not_before < now()) LIMIT :most
    ) AS claimable) + (
    EXISTS (SELECT FROM notice WHERE dispatched_at IS NULL)
    OR EXISTS (SELECT FROM message WHERE state = 'pending' AND not_before < now()))::int;

-- name: stop_clocks
WITH settled AS (
    SELECT site_id, extract(epoch FROM registry_now() - waiting_since)::float8 AS seconds
    FROM site_state AS s
    WHERE waiting_since IS NOT NULL AND (area && CAST(:area AS box) OR site_id = :site_id)
        AND NOT EXISTS (SELECT FROM job WHERE kind = 'site' AND key = s.site_id)
        AND NOT EXISTS (SELECT FROM job WHERE kind = 'buildings' AND job.area && s.area)
    ORDER BY site_id FOR NO KEY UPDATE
)
UPDATE site_state SET waiting_since = NULL FROM settled WHERE site_state.site_id = settled.site_id
RETURNING greatest(seconds, 0) AS seconds, site_state.site_id;

-- name: count_verdict
UPDATE verdict_time SET verdicts = verdicts + 1, total_s = total_s + :seconds
WHERE up_to_s = (SELECT min(up_to_s) FROM verdict_time WHERE up_to_s >= :seconds);

-- name: backlog
SELECT *, (SELECT count(*) FROM parked_site) AS parked_sites, registry_now() AS now FROM backlog;

-- name: is_held
SELECT EXISTS (SELECT FROM job WHERE id = :id AND lease = :lease);

-- name: are_few
SELECT NOT EXISTS (SELECT FROM job OFFSET 200);

-- name: any_owed
SELECT EXISTS (SELECT FROM job WHERE NOT parked);
