-- name: lock_site_states
-- Lets one transaction at a time work out the obligations of these sites.
SELECT FROM site_state WHERE site_id = ANY (:ids) ORDER BY site_id FOR NO KEY UPDATE;

-- name: lock_site
-- Waits for the site's writers and keeps others out, so that this transaction's events come after all of theirs.
SELECT FROM site WHERE id = :site_id FOR UPDATE;

-- name: lock_antennas
-- The site's antennas as JSON, locked against edits.
SELECT id, to_jsonb(antenna.*) AS antenna FROM antenna WHERE site_id = :site_id ORDER BY id FOR SHARE;

-- name: mark_deadlines
-- Marks and gives the obligations that have become nearly due or overdue, and have had no notice of that yet.
-- A site with an unrouted change waits for the next sweep: that change may be the measurement.
WITH due AS (
    SELECT id, due_on < today AS overdue FROM obligation AS o, (SELECT registry_today() AS today OFFSET 0) AS calendar
    WHERE closed_at IS NULL AND overdue_noted_at IS NULL AND due_on <= today + CAST(:remind_days AS int)
        AND (due_on < today OR reminded_at IS NULL)
        AND NOT EXISTS (SELECT FROM change_event WHERE site_id = o.site_id AND handled_at IS NULL)
    LIMIT :most FOR UPDATE OF o SKIP LOCKED
)
UPDATE obligation AS o SET reminded_at = coalesce(reminded_at, registry_now()),
    overdue_noted_at = CASE WHEN overdue THEN registry_now() END
FROM due WHERE o.id = due.id
RETURNING o.id, site_id, kind, due_on, reasons, overdue;

-- name: causes
-- The events since a moment that may be named as a cause. For each site it gives the best of its own events and the best
-- of the others that bear on it; then the best change of the rule set, and each building's event. The best is the
-- latest, or the earliest if that is asked for, and a baseline's come last.
WITH general AS (
    SELECT * FROM change_event
    WHERE table_name IN ('setting', 'pattern', 'wire_model', 'terrain') AND happened_at >= :since AND alters_field
), candidates (subject, key, is_own, id, baseline) AS (
    SELECT 'site', site_id, true, id, baseline FROM change_event
    WHERE site_id = ANY (:site_ids) AND happened_at >= :since AND alters_field
        AND (:rules_too OR NOT only_restates(table_name, before, after))
    UNION ALL
    SELECT 'site', former_site_id, false, id, baseline FROM change_event
    WHERE former_site_id = ANY (:site_ids) AND happened_at >= :since AND alters_field
    UNION ALL
    SELECT 'building', id, false, id, baseline FROM change_event
    WHERE id = ANY (:building_event_ids) AND happened_at >= :since AND alters_field
    UNION ALL
    SELECT 'rules', 0, false, id, baseline FROM general WHERE table_name = 'setting' AND :rules_too AND before IS NOT NULL
    UNION ALL
    SELECT 'site', a.site_id, false, e.id, e.baseline FROM general AS e JOIN antenna AS a
        ON CASE e.table_name WHEN 'pattern' THEN a.pattern ELSE a.wire_model END IN (after ->> 'name', after ->> 'stem')
    WHERE e.table_name IN ('pattern', 'wire_model') AND a.site_id = ANY (:site_ids)
    UNION ALL
    -- Like the rules, terrain changes what is known and not what is there.
    SELECT 'site', s.site_id, false, e.id, e.baseline FROM general AS e JOIN site_state AS s
        ON s.area && (CASE WHEN e.table_name = 'terrain' THEN coalesce(after, before) ->> 'area' END)::box
    WHERE e.table_name = 'terrain' AND :rules_too AND s.site_id = ANY (:site_ids)
), best AS (
    SELECT DISTINCT ON (subject, key, is_own) subject, key, id FROM candidates
    ORDER BY subject, key, is_own, baseline, CASE WHEN :earliest THEN id ELSE -id END
)
SELECT subject, key, e.id, e.actor, e.table_name, e.site_id, e.before, e.after, e.baseline,
    (SELECT code FROM site WHERE id = e.site_id) AS site, (e.happened_at AT TIME ZONE (SELECT time_zone FROM setting))::date AS day
FROM best, LATERAL (SELECT * FROM change_event WHERE id = best.id OFFSET 0) AS e;

-- name: any_change_besides_upgrade
-- Whether anything but a baseline, or an upgrade's own transaction, may have moved a site's zones since a moment.
-- :site_ids are the site and its neighbours. An antenna that has gone from its reach counts too, since the site may be
-- a main cause in its place.
WITH bearing_on_site AS (
    SELECT * FROM change_event WHERE table_name IN ('setting', 'pattern', 'wire_model', 'terrain') AND happened_at >= :since
    UNION ALL
    SELECT * FROM change_event WHERE (site_id = ANY (:site_ids) OR former_site_id = ANY (:site_ids)) AND happened_at >= :since
    UNION ALL
    -- Antennas' events have no index by time, so the recent ones are found by id.
    SELECT * FROM change_event
    WHERE id > coalesce((SELECT id FROM change_event WHERE happened_at < :since ORDER BY id DESC LIMIT 1), 0)
        AND CASE WHEN table_name = 'antenna' THEN least_distance_m(
            (before ->> 'latitude')::float8, (before ->> 'longitude')::float8, :latitude, :longitude) <= :reach_m END
)
SELECT EXISTS (
    SELECT FROM bearing_on_site WHERE alters_field AND NOT baseline AND batch NOT IN (
        SELECT batch FROM bearing_on_site
        WHERE table_name = 'setting' AND before -> 'engine_version' <> after -> 'engine_version'));

-- name: reportable_events
-- Those of these events that edit or remove an antenna on the air.
-- A row that is deleted and added again under its code, as by a reload, is an edit.
SELECT * FROM (
    SELECT e.id, e.site_id, e.actor, e.after, (e.happened_at AT TIME ZONE (SELECT time_zone FROM setting))::date AS day,
        coalesce(e.before, (
            SELECT before FROM change_event
            WHERE site_id = e.site_id AND id < e.id AND table_name = 'antenna' AND after IS NULL
                AND before -> 'code' = e.after -> 'code'
            ORDER BY id DESC LIMIT 1)) AS before
    FROM change_event AS e WHERE e.id = ANY (:ids) OFFSET 0
) AS e
WHERE before ->> 'status' IN ('active', 'standby')
    AND (after IS NOT NULL OR NOT EXISTS (SELECT FROM antenna WHERE site_id = e.site_id AND code = before ->> 'code'))
ORDER BY id;

-- name: bands
-- An antenna for each band that these sites have on the air, and for each service in it.
SELECT DISTINCT ON (site_id, frequency_mhz, band_low_mhz, band_high_mhz, service, rotating) * FROM antenna
WHERE site_id = ANY (:ids) AND status IN ('active', 'standby')
ORDER BY site_id, frequency_mhz, band_low_mhz, band_high_mhz, service, rotating, id;

-- name: buildings_for_survey
-- The existing buildings that the site reaches, and those with the :named codes, in falling order of its share.
SELECT b.*, r.site_ids, EXISTS (
        SELECT FROM violation WHERE building_id = b.id AND site_id = :site_id AND closed_at IS NULL) AS in_violation,
    EXISTS (SELECT FROM unproven_building WHERE building_id = b.id AND site_id = :site_id) AS is_unproven
FROM (
    SELECT place.building_id FROM site_state AS s JOIN building_state AS place ON place.area && s.area WHERE s.site_id = :site_id
    UNION SELECT id FROM building WHERE code = ANY (CAST(:named AS text[]))
) AS near JOIN building_result AS r USING (building_id) JOIN building AS b ON b.id = r.building_id
WHERE b.status = 'existing' AND (:site_id = ANY (r.site_ids) OR b.code = ANY (CAST(:named AS text[])))
ORDER BY r.shares[array_position(r.site_ids, CAST(:site_id AS bigint))] DESC NULLS LAST, b.code;

-- name: is_pending
-- Whether a change that touches one of these sites is not assessed yet. Unlike the status, a violation does not hide it.
SELECT EXISTS (SELECT FROM site_job WHERE site_id = ANY (:ids) AND NOT parked)
    OR EXISTS (SELECT FROM unrouted_sites() AS site_id WHERE site_id = ANY (:ids));

-- name: latest_event
-- The id of the site's latest event in that table.
SELECT max(id) FROM change_event WHERE site_id = :site_id AND table_name = :table_name;

-- name: has_skipped_rows
-- Whether an import has skipped a row of the site.
SELECT EXISTS (SELECT FROM rejected_row WHERE site_id = :site_id);

-- name: time_zone
-- The registry's time zone, and its present offset from UTC.
SELECT time_zone, (now() AT TIME ZONE time_zone) - (now() AT TIME ZONE 'UTC') AS utc_offset FROM setting;
