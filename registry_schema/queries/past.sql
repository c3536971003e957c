-- Sites and buildings as they were during a measurement (workers/evidence/past.py). That began at :began_at, had ended
-- by :ended_at, and was entered with the event :entry_event_id.

-- name: sites_near
-- The sites whose reach touches a circle, or did in an earlier version within these bounds.
WITH circle AS (
    SELECT * FROM jsonb_to_recordset(CAST(:circles AS jsonb)) AS c (latitude float8, longitude float8, radius_m float8, area box)
)
SELECT s.site_id FROM circle AS c, LATERAL (SELECT * FROM site_state WHERE area && c.area OFFSET 0) AS s
WHERE least_distance_m(s.latitude, s.longitude, c.latitude, c.longitude) <= s.reach_m + c.radius_m
UNION
SELECT v.site_id FROM site_version AS v
WHERE NOT v.is_current AND v.latitude BETWEEN :south AND :north AND v.longitude BETWEEN :west AND :east AND EXISTS (
    SELECT FROM circle AS c WHERE least_distance_m(v.latitude, v.longitude, c.latitude, c.longitude) <= v.reach_m + c.radius_m);

-- name: site_rows
-- The last event of each row of these sites and their antennas, as they stood at the start. A later baseline that only
-- loads an antenna again is left out, or that antenna would count twice.
SELECT DISTINCT ON (table_name, row_id) table_name, row_id, site_id, former_site_id, after FROM change_event AS e
WHERE (site_id = ANY (:ids) OR former_site_id = ANY (:ids)) AND table_name IN ('site', 'antenna') AND (
    happened_at < :began_at OR baseline AND id < :entry_event_id AND NOT EXISTS (
        SELECT FROM change_event AS gone
        WHERE gone.table_name = 'antenna' AND vacates_place(gone.before, gone.after)
            AND (gone.before -> 'latitude')::float8 = (e.after -> 'latitude')::float8
            AND gone.before -> 'longitude' = e.after -> 'longitude' AND gone.before -> 'frequency_mhz' = e.after -> 'frequency_mhz'
            AND gone.happened_at >= :began_at AND gone.row_id < e.row_id AND (gone.id < e.id OR gone.batch = e.batch)))
ORDER BY table_name, row_id, id DESC;

-- name: site_changes
-- The changes of these sites and their antennas during the measurement.
SELECT id, batch, happened_at, table_name, row_id, site_id, former_site_id, after FROM change_event
WHERE (site_id = ANY (:ids) OR former_site_id = ANY (:ids)) AND table_name IN ('site', 'antenna') AND alters_field
    AND NOT baseline AND happened_at >= :began_at AND happened_at < :ended_at
ORDER BY id;

-- name: replaced_files
-- Each of the named patterns and wire models that has been changed or deleted since the start, as it was before that.
SELECT DISTINCT ON (table_name, before ->> 'name') table_name, before FROM change_event
WHERE table_name IN ('pattern', 'wire_model') AND before IS NOT NULL AND happened_at >= :began_at
    AND before ->> 'stem' = ANY (ARRAY(SELECT unnest(file_stems(name)) FROM unnest(CAST(:names AS text[])) AS name))
ORDER BY table_name, before ->> 'name', id;

-- name: buildings
-- The buildings with these ids, and those that touch a circle or once did, each as it was at the start and as it last was.
WITH circle AS (
    SELECT * FROM jsonb_to_recordset(CAST(:circles AS jsonb)) AS c (area box)
), wanted (id) AS (
    SELECT unnest(CAST(:ids AS bigint[]))
    UNION SELECT b.building_id FROM circle, LATERAL (SELECT building_id FROM building_state WHERE area && circle.area OFFSET 0) AS b
    UNION SELECT b.building_id FROM circle, LATERAL (SELECT building_id FROM former_outline WHERE area && circle.area OFFSET 0) AS b
)
SELECT wanted.id, past.id AS event_id, past.after AS past, building.id IS NOT NULL AS is_on_file,
    present_building(wanted.id) AS present_id, coalesce(to_jsonb(building.*), (
        SELECT coalesce(after, before) FROM change_event
        WHERE table_name = 'building' AND alters_field AND row_id = wanted.id ORDER BY id DESC LIMIT 1)) AS latest
FROM wanted LEFT JOIN building USING (id)
LEFT JOIN LATERAL (
    SELECT id, after FROM change_event
    WHERE table_name = 'building' AND alters_field AND row_id = wanted.id
        AND (happened_at < :began_at OR baseline AND id < :entry_event_id)
    ORDER BY id DESC LIMIT 1
) AS past ON true;
