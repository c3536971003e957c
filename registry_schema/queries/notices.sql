-- A row of the table `step` is a history entry, and a notice has its entry's id.
-- Retries use the server's own clock, not the registry's calendar.

-- name: lock_dispatch
-- Says whether this transaction has become the only one that dispatches.
SELECT pg_try_advisory_xact_lock(hashtext('emfwatch dispatch'));

-- name: dispatch
-- Bundles the notices that are ready into one message for each contact.
-- A notice waits until all that was changed before it is assessed, so one change gives each contact one message.
-- Notices of single edits do not wait for bulk work.
WITH backlog AS (
    SELECT (SELECT min(happened_at) FROM change_event WHERE handled_at IS NULL) AS events,
        (SELECT min(since) FROM job WHERE NOT parked AND NOT bulk) AS single,
        (SELECT min(since) FROM job WHERE NOT parked AND bulk) AS bulk
), ready AS (
    UPDATE notice SET dispatched_at = registry_now()
    WHERE dispatched_at IS NULL AND (
        NOT bulk AND written_at < (SELECT least(events, single, 'infinity') FROM backlog)
        OR bulk AND written_at < (SELECT least(events, single, backlog.bulk, 'infinity') FROM backlog))
    RETURNING step_id, to_operator, to_regulator
)
INSERT INTO message (contact_id, step_ids)
SELECT c.id, array_agg(step.id ORDER BY step.id)
FROM ready JOIN step ON step.id = ready.step_id
JOIN contact AS c ON to_regulator AND c.operator_id IS NULL OR to_operator AND c.operator_id = step.operator_id
WHERE c.removed_at IS NULL
GROUP BY c.id;

-- name: give_up
-- Fails each message whose last attempt ended with no outcome.
UPDATE message SET state = 'failed', error = coalesce(error, 'the worker died while sending')
WHERE state = 'pending' AND attempts >= :attempts AND not_before < now();

-- name: claim
-- Leases each contact's oldest message that is due. The attempt counts from now, even if the process dies.
UPDATE message AS m SET attempts = attempts + 1, not_before = clock_timestamp() + :lease
FROM contact AS c
WHERE c.id = m.contact_id AND m.id IN (
    SELECT id FROM message
    WHERE state = 'pending' AND not_before < now() AND id IN (
        SELECT DISTINCT ON (contact_id) id FROM message
        WHERE state = 'pending' AND not_before < now() AND contact_id <> ALL (:busy) ORDER BY contact_id, written_at)
    ORDER BY attempts, written_at LIMIT :most FOR UPDATE SKIP LOCKED)
RETURNING m.id, m.contact_id, m.step_ids, m.written_at, m.attempts, c.channel, c.address, c.language, c.secret;

-- name: renew
-- Extends a message's lease, unless a later attempt has taken the message over.
UPDATE message SET not_before = greatest(not_before, clock_timestamp() + :lease) WHERE id = :id AND attempts = :attempts;

-- name: mark_delivered
UPDATE message SET state = 'delivered', delivered_at = registry_now(), error = NULL WHERE id = :id;

-- name: mark_undelivered
-- Records a failed attempt, unless a later attempt has taken the message over.
UPDATE message SET error = :error, not_before = clock_timestamp() + :pause, state = :state
WHERE id = :id AND attempts = :attempts AND state = 'pending';

-- name: retry
-- Starts again on each failed message whose contact is still there.
UPDATE message SET state = 'pending', attempts = 0, not_before = now()
WHERE state = 'failed' AND contact_id IN (SELECT id FROM contact WHERE removed_at IS NULL);

-- name: remove_contact
-- Marks a contact as removed, and fails the messages that have not reached it.
WITH dropped AS (
    UPDATE message SET state = 'failed', error = 'the contact was removed' WHERE contact_id = :id AND state = 'pending'
)
UPDATE contact SET removed_at = registry_now() WHERE id = :id AND removed_at IS NULL;

-- name: history_entries
-- The entries that a message tells of. Violations come first, so that a digest that is cut short still has them.
SELECT * FROM step WHERE id = ANY (:ids) ORDER BY kind NOT LIKE 'violation.%', id LIMIT :most;

-- name: counts
-- How many notices of each kind a message has.
SELECT kind, count(*) AS notices FROM step WHERE id = ANY (:ids) GROUP BY kind ORDER BY kind DESC;

-- name: listing
-- Each notice with its history entry, its deliveries and its state, oldest first.
WITH sent AS (
    SELECT step_id, bool_or(state = 'failed') AS failed, bool_and(state = 'delivered') AS delivered,
        jsonb_agg(jsonb_build_object(
            'message', m.id, 'contact', c.id, 'channel', c.channel, 'state', state, 'attempts', attempts, 'error', error
        ) ORDER BY c.id) AS deliveries
    FROM message AS m JOIN contact AS c ON c.id = m.contact_id, unnest(step_ids) AS step_id
    GROUP BY step_id
)
SELECT * FROM (
    SELECT step.*, to_operator, to_regulator, coalesce(deliveries, '[]') AS deliveries,
        CASE WHEN failed THEN 'failed' WHEN delivered THEN 'delivered'
            WHEN dispatched_at IS NULL OR sent.step_id IS NOT NULL THEN 'pending' ELSE 'no_contact' END AS state
    FROM notice JOIN step ON step.id = notice.step_id LEFT JOIN sent ON sent.step_id = notice.step_id
    WHERE (CAST(:site_id AS bigint) IS NULL OR site_id = :site_id)
        AND (CAST(:operator_id AS bigint) IS NULL OR to_operator AND operator_id = :operator_id)
) AS listed
WHERE state = 'failed' OR NOT :failed
ORDER BY id;
