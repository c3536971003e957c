-- name: lock_sites
SELECT FROM site_state WHERE site_id = ANY (:ids) ORDER BY site_id FOR NO KEY UPDATE;

-- name: sites
SELECT site.id, site.code, site.last_measured_on, setting.time_zone,
    ARRAY(SELECT DISTINCT service FROM antenna WHERE site_id = site.id AND status IN ('active', 'standby')) AS services,
    measuring.id AS measuring_event_id, measuring.batch AS measuring_batch, (
        SELECT happened_at FROM change_event
        WHERE site_id = site.id AND table_name = 'antenna' AND after ->> 'status' IN ('active', 'standby')
        ORDER BY id LIMIT 1
    ) AS on_air_since
FROM site CROSS JOIN setting
LEFT JOIN LATERAL (
    SELECT id, batch FROM change_event
    WHERE site_id = site.id AND table_name = 'site'
        AND before -> 'last_measured_on' IS DISTINCT FROM after -> 'last_measured_on'
    ORDER BY id DESC LIMIT 1
) AS measuring ON true
WHERE site.id = ANY (:ids);

-- name: changes
-- Each site's changes of antennas and of buildings nearby, from a little before its last measurement.
SELECT site.id AS of_site, e.*, found.share
FROM site, LATERAL (
    SELECT id, NULL::float8 FROM change_event WHERE site_id = site.id AND table_name = 'antenna' AND NOT baseline
    UNION ALL
    SELECT id, NULL FROM change_event WHERE former_site_id = site.id
    UNION ALL
    SELECT event_id, share FROM nearby_building WHERE site_id = site.id
) AS found (id, share)
JOIN change_event AS e USING (id)
WHERE site.id = ANY (:ids) AND e.happened_at >= coalesce(site.last_measured_on - 2, '-infinity')
ORDER BY e.id;

-- name: note_overdue
UPDATE obligation SET overdue_noted_at = registry_now()
WHERE id IN (
    SELECT id FROM obligation WHERE closed_at IS NULL AND overdue_noted_at IS NULL AND due_on < (SELECT registry_today())
    FOR UPDATE SKIP LOCKED)
RETURNING site_code, kind, due_on;
