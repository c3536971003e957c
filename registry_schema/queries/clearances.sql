-- Buildings that a measurement has cleared, and sites that are not proven (workers/compliance).

-- name: standing
-- The clearances of these buildings that stand, or with :at that stood then.
SELECT building_id, basis FROM clearance
WHERE building_id = ANY (:ids)
    AND CASE WHEN CAST(:at AS timestamptz) IS NULL THEN lapsed_at IS NULL
        ELSE cleared_at < :at AND coalesce(lapsed_at >= :at, true) END;

-- name: granted
-- Every clearance that these buildings have had.
SELECT building_id, event_id, basis, lapsed_at IS NULL AS is_standing FROM clearance WHERE building_id = ANY (:ids);

-- name: measured_buildings
-- For each of these events, its building and each later version of it, under any row. With :at, later changes do not
-- count; with :routed_only, nor do those that are not routed yet.
SELECT measured.id AS event_id, measured.after AS building, ARRAY(
    SELECT after FROM change_event
    WHERE table_name = 'building' AND alters_field AND row_id = ANY (lineage('building', measured.row_id)) AND id > measured.id
        AND after IS NOT NULL AND coalesce(happened_at < CAST(:at AS timestamptz), true)
        AND (handled_at IS NOT NULL OR NOT :routed_only)
    ORDER BY id
) AS later
FROM change_event AS measured WHERE measured.id = ANY (:event_ids) AND measured.table_name = 'building';

-- name: in_use
-- The buildings with a standing clearance and a worst case over the limit. A null for :ids means every building.
SELECT building_id FROM clearance JOIN building_result USING (building_id)
WHERE lapsed_at IS NULL AND worst_case > 1 AND (CAST(:ids AS bigint[]) IS NULL OR building_id = ANY (:ids));

-- name: sites_with_worst_case_over
-- The sites that these buildings leave unproven, or would but for a clearance.
SELECT DISTINCT site_id FROM finding WHERE building_id = ANY (:ids) AND kind = 'not_proven';

-- name: unproven_sites
-- Those of these sites that are unproven or have a period on record, with the first change since :since that left them
-- unproven. With no such change, as when distant sites or a lapsed clearance did it, the moment is :since itself.
-- No period begins before the last upgrade of the engine: until then nobody was told.
SELECT s.site_id, s.snapshot, period.since, period.event_id, period.is_open, period.proven_at, period.snapshots,
    found.is_unproven, found.is_unproven_without_violation, clock.now,
    EXISTS (SELECT FROM antenna WHERE site_id = s.site_id AND status IN ('active', 'standby')) AS is_on_air,
    cause.id AS cause_id, cause.table_name AS cause_table, cause.site_id AS cause_site_id,
    greatest(coalesce(cause.happened_at, :since, clock.now), (
        SELECT max(happened_at) FROM change_event
        WHERE table_name = 'setting' AND happened_at >= :since AND before -> 'engine_version' <> after -> 'engine_version'
    )) AS caused_at
FROM (SELECT registry_now() AS now OFFSET 0) AS clock CROSS JOIN site_state AS s
LEFT JOIN unproven_site AS period USING (site_id)
CROSS JOIN LATERAL (
    SELECT count(*) > 0 OR s.has_doubtful_height AS is_unproven,
        count(*) > count(v.id) OR s.has_doubtful_height AS is_unproven_without_violation
    FROM unproven_building AS u
    LEFT JOIN violation AS v ON v.building_id = u.building_id AND v.site_id = u.site_id AND v.closed_at IS NULL
        AND v.state <> 'cleared'
    WHERE u.site_id = s.site_id
) AS found
LEFT JOIN LATERAL (
    SELECT e.id, e.happened_at, e.table_name, e.site_id FROM finding AS f JOIN change_event AS e ON e.id = f.event_id
    WHERE period.is_open IS NOT TRUE AND f.site_id = s.site_id AND f.kind = 'not_proven' AND e.happened_at >= :since
    UNION ALL
    SELECT id, happened_at, table_name, site_id FROM change_event
    WHERE period.is_open IS NOT TRUE AND s.has_doubtful_height AND site_id = s.site_id AND alters_field
        AND happened_at >= :since
    ORDER BY id LIMIT 1
) AS cause ON true
WHERE s.site_id = ANY (:ids) AND (found.is_unproven OR period.site_id IS NOT NULL);

-- name: save_unproven_sites
INSERT INTO unproven_site SELECT * FROM jsonb_populate_recordset(NULL::unproven_site, CAST(:rows AS jsonb))
ON CONFLICT (site_id) DO UPDATE SET since = excluded.since, event_id = excluded.event_id, is_open = excluded.is_open,
    proven_at = excluded.proven_at, snapshots = excluded.snapshots;

-- name: periods_overtaken
-- Those of these sites whose period began before a measurement, and where something has happened since: the period has
-- ended, another building has left the site unproven, or what the measurement cleared :has_lapsed.
SELECT site_id FROM unproven_site AS period WHERE site_id = ANY (:ids) AND since < :moment AND (:has_lapsed OR NOT is_open OR EXISTS (
    SELECT FROM finding AS f JOIN change_event AS e ON e.id = f.event_id
    WHERE f.site_id = period.site_id AND f.kind = 'not_proven' AND e.happened_at > :moment));

-- name: unproven_again
-- Each building at which a site is unproven, with the change since a measurement that made it so; null if none did.
-- At a building that the measurement cleared, that is the first change of the building, or else :change_id.
SELECT e.id AS event_id, e.happened_at, u.building_id = ANY (:cleared_ids) AS was_cleared, EXISTS (
        SELECT FROM violation WHERE site_id = u.site_id AND building_id = u.building_id AND state IN ('predicted', 'confirmed')
    ) AS is_in_violation
FROM unproven_building AS u
JOIN finding AS f ON f.site_id = u.site_id AND f.building_id = u.building_id AND f.kind = 'not_proven'
LEFT JOIN change_event AS e ON e.id = coalesce(
    (SELECT id FROM change_event WHERE id = f.event_id AND happened_at > :measured_at AND NOT baseline),
    CASE WHEN u.building_id = ANY (:cleared_ids) THEN least(CAST(:change_id AS bigint), (
        SELECT min(id) FROM change_event
        WHERE table_name = 'building' AND alters_field AND row_id = u.building_id AND happened_at > :measured_at AND NOT baseline
            AND NOT only_restates(table_name, before, after))) END)
WHERE u.site_id = :site_id
UNION ALL
SELECT NULL, NULL, false, false FROM site_state WHERE site_id = :site_id AND has_doubtful_height;
