-- The queue of jobs (workers/pipeline/jobs.py). While a job is leased, `not_before` is when the lease lapses.
-- Leases use the server's own clock, not the registry's calendar.

-- name: claim
-- Leases the first job in line, and more of its kind from the same changes. One that has been tried before goes alone.
-- Among the jobs of one change, buildings come first, then the changed sites' zones, then their neighbours'. But a
-- building waits for the protocols around it, since its violations rest on what they show, and for any whose
-- place is not known yet.
WITH first AS (
    SELECT * FROM job
    WHERE NOT parked AND attempts < :max_attempts AND (not_before IS NULL OR not_before < now()) AND (:bulk_too OR NOT bulk)
        AND (kind <> 'buildings' OR NOT EXISTS (SELECT FROM protocol_job WHERE area && job.area OFFSET 0)
            AND NOT EXISTS (SELECT FROM protocol_job WHERE area IS NULL))
    ORDER BY bulk, since, kind, indirect, key LIMIT 1 FOR UPDATE SKIP LOCKED
), more AS (
    SELECT next.id FROM first, LATERAL (
        SELECT id FROM job
        WHERE NOT parked AND (bulk, since, kind, indirect) = (first.bulk, first.since, first.kind, first.indirect)
            AND key > first.key AND (baseline, in_digest) = (first.baseline, first.in_digest)
            AND attempts = 0 AND first.attempts = 0
            AND (not_before IS NULL OR not_before < now())
            AND (kind <> 'buildings' OR NOT EXISTS (SELECT FROM protocol_job WHERE area && job.area OFFSET 0))
        ORDER BY key LIMIT (CAST(:batch_sizes AS jsonb) -> first.kind -> first.bulk::int)::int - 1 FOR UPDATE SKIP LOCKED
    ) AS next
)
UPDATE job SET lease = :lease, not_before = clock_timestamp() + :duration, attempts = attempts + 1
WHERE id = ANY (ARRAY(SELECT id FROM first UNION ALL SELECT id FROM more))
RETURNING id, kind, key, revision, area, attempts, since, bulk, baseline, in_digest;

-- name: renew
-- A locked job is being finished or put back, so the renewal need not wait for it.
UPDATE job SET not_before = clock_timestamp() + :duration
WHERE id = ANY (ARRAY(SELECT id FROM job WHERE id = ANY (:ids) AND lease = :lease FOR UPDATE SKIP LOCKED));

-- name: finish
-- Deletes the jobs that still have this lease and the revision that was claimed, and gives their keys.
DELETE FROM job USING unnest(CAST(:ids AS bigint[]), CAST(:revisions AS bigint[])) AS done (id, revision)
WHERE job.id = ANY (:ids) AND job.id = done.id AND job.revision = done.revision AND lease = :lease RETURNING key;

-- name: release
-- Puts back the jobs that were not stored. They were computed to their end or never begun, so their attempts start
-- afresh, even if an outage has cost the lease meanwhile.
UPDATE job SET attempts = 0, lease = nullif(lease, :lease), not_before = CASE WHEN lease <> :lease THEN not_before END
WHERE id = ANY (:ids);

-- name: refund_attempt
-- Puts jobs back without counting the attempt. One that another worker has leased meanwhile keeps that lease.
UPDATE job SET attempts = greatest(attempts - 1, 0), lease = nullif(lease, :lease),
    not_before = CASE WHEN lease <> :lease THEN not_before ELSE clock_timestamp() + interval '1 second' END
WHERE id = ANY (:ids);

-- name: fail
-- Puts jobs back after a pause that grows with each attempt, or parks them after the last.
UPDATE job SET lease = NULL, not_before = clock_timestamp() + attempts * interval '1 second', error = :error,
    parked = attempts >= :max_attempts
WHERE id = ANY (:ids) AND lease = :lease;

-- name: park_abandoned
-- Parks the jobs whose last lease has lapsed.
UPDATE job SET parked = true, lease = NULL, error = 'the worker died or hung ' || attempts || ' times'
WHERE NOT parked AND attempts >= :max_attempts AND (not_before IS NULL OR not_before < now())
RETURNING kind, key;

-- name: retry_parked
UPDATE job SET parked = false, attempts = 0, not_before = NULL, since = registry_now() WHERE parked;

-- name: count_claimable
-- How many workers could find something to do: one to route, one for each job up to :max_jobs, and one to deliver.
SELECT (SELECT count(*) FROM (SELECT FROM change_event WHERE handled_at IS NULL LIMIT 1) AS unrouted) + (
    SELECT count(*) FROM (
        SELECT FROM job WHERE NOT parked AND (not_before IS NULL OR not_before < now()) LIMIT :max_jobs
    ) AS claimable) + EXISTS (SELECT FROM expiring_protocol)::int + (
    EXISTS (SELECT FROM notice WHERE dispatched_at IS NULL)
    OR EXISTS (SELECT FROM message WHERE state = 'pending' AND not_before < now()))::int;

-- name: stop_verdict_timers
-- Of these sites and those that reach these areas, each that has no job left, with the seconds that it has waited.
-- Rows are locked in order of id, so that two workers cannot deadlock.
WITH assessed AS (
    SELECT site_id, greatest(extract(epoch FROM registry_now() - waiting_since)::float8, 0) AS seconds
    FROM site_state AS s
    WHERE waiting_since IS NOT NULL AND site_id = ANY (CAST(:site_ids AS bigint[]) || ARRAY(
            SELECT DISTINCT near.site_id FROM unnest(CAST(:areas AS text[])) AS done (area),
                LATERAL (SELECT site_id FROM site_state WHERE area && done.area::box OFFSET 0) AS near))
        AND CASE WHEN EXISTS (SELECT FROM job WHERE kind = 'site' AND key = s.site_id OFFSET 0) THEN false
            ELSE NOT EXISTS (SELECT FROM job WHERE kind <> 'site' AND job.area && s.area OFFSET 0) END
    ORDER BY site_id FOR NO KEY UPDATE
)
UPDATE site_state SET waiting_since = NULL FROM assessed WHERE site_state.site_id = assessed.site_id
RETURNING site_state.site_id, seconds;

-- name: record_verdict_times
-- Adds these times to the histogram. Buckets are locked in order, so that two workers cannot deadlock.
WITH counted AS (
    SELECT bucket.up_to_s, count(*) AS verdicts, sum(seconds) AS total_s FROM unnest(CAST(:seconds AS float8[])) AS seconds,
        LATERAL (SELECT min(up_to_s) AS up_to_s FROM verdict_time WHERE up_to_s >= seconds) AS bucket
    GROUP BY 1
), locked AS (
    SELECT counted.* FROM verdict_time JOIN counted USING (up_to_s) ORDER BY up_to_s FOR NO KEY UPDATE OF verdict_time
)
UPDATE verdict_time AS t SET verdicts = t.verdicts + locked.verdicts, total_s = t.total_s + locked.total_s
FROM locked WHERE t.up_to_s = locked.up_to_s;

-- name: backlog
-- The numbers of unrouted `events`, of `jobs` queued, `running` and `parked`, and of `parked_sites`. `since` is the
-- time of the oldest change that is not assessed, if there is one.
SELECT *, (SELECT count(*) FROM parked_site) AS parked_sites, registry_now() AS now FROM backlog;

-- name: leased_keys
-- The keys of those jobs that still have this lease.
SELECT key FROM job WHERE id = ANY (:ids) AND lease = :lease ORDER BY key;

-- name: are_few
SELECT NOT EXISTS (SELECT FROM job OFFSET 200);

-- name: any_queued
SELECT EXISTS (SELECT FROM job WHERE NOT parked);

-- name: any_urgent
-- Whether any job of a small edit is queued.
SELECT EXISTS (SELECT FROM job WHERE NOT parked AND NOT bulk);
