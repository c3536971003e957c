-- What the rest of the registry reads of the evidence (workers/evidence).

-- The protocols whose routine period has run out, and that still count as current until a worker has judged them again.
CREATE OR REPLACE VIEW expiring_protocol AS
SELECT protocol_id, area, (current_until + 1)::timestamp AT TIME ZONE (SELECT time_zone FROM setting) AS since
FROM protocol_verdict WHERE NOT is_expired AND current_until < (SELECT registry_today());

-- The protocols that wait to be judged again.
CREATE OR REPLACE VIEW protocol_job AS SELECT key AS protocol_id, area FROM job WHERE kind = 'protocol' AND NOT parked;

-- Each protocol with a reading above its worst case that no regulator has accepted an explanation of, and the highest.
CREATE OR REPLACE VIEW unexplained_protocol AS
SELECT DISTINCT ON (p.site_id, p.id) p.id AS protocol_id, p.site_id, p.code, v.event_id, m.point, m.measured_on, m.shown, m.worst_case
FROM measured_point AS m JOIN protocol AS p ON p.id = m.protocol_id JOIN protocol_verdict AS v USING (protocol_id)
WHERE m.is_unexplained AND NOT EXISTS (SELECT FROM decision WHERE protocol_id = p.id AND kind = 'explained')
ORDER BY p.site_id, p.id, m.shown DESC, m.point;

-- The latest date of measurement that a regulator has stated for a site, as opposed to one that protocols have set,
-- with the event and the transaction that stated it.
CREATE OR REPLACE FUNCTION stated_measurement(site_ids bigint[]) RETURNS TABLE (measured_on date, event_id bigint, batch bigint)
LANGUAGE sql STABLE AS $$
    SELECT stated.* FROM unnest(site_ids) AS key, LATERAL (
        SELECT (e.after ->> 'last_measured_on')::date, e.id, e.batch FROM change_event AS e
        WHERE e.site_id = key AND e.table_name = 'site' AND e.after IS NOT NULL
            AND e.before -> 'last_measured_on' IS DISTINCT FROM e.after -> 'last_measured_on'
            -- An operator's file may date a site that it brings for the first time, but no later row of one.
            AND CASE WHEN e.before IS NULL THEN e.by_regulator OR key = site_ids[1] ELSE e.actor <> 'protocols' AND NOT EXISTS (
                SELECT FROM change_event WHERE site_id = key AND table_name = 'protocol' AND batch = e.batch) END
        ORDER BY e.id DESC LIMIT 1
    ) AS stated (measured_on, event_id, batch)
    WHERE stated.measured_on IS NOT NULL ORDER BY 1 DESC, 2 DESC LIMIT 1
$$;

-- The day of a site's last measurement: that of its last complete one on file, or the stated one if that is later.
CREATE OR REPLACE FUNCTION last_measurement_day(key bigint) RETURNS date LANGUAGE sql STABLE AS $$
    SELECT greatest((SELECT measured_on FROM site_survey WHERE site_id = key),
        (SELECT measured_on FROM stated_measurement(lineage('site', key))))
$$;

-- The points that may be of the same place as this one: at its building, within 10 m, or of its site and building and with its name.
CREATE OR REPLACE FUNCTION points_beside(key bigint) RETURNS SETOF measured_point LANGUAGE sql STABLE AS $$
    SELECT other.* FROM measured_point AS m JOIN measured_point AS other USING (building_id) WHERE m.id = key
    UNION ALL
    SELECT other.* FROM measured_point AS m, LATERAL (
        SELECT * FROM measured_point WHERE latitude BETWEEN m.latitude - 1e-4 AND m.latitude + 1e-4 OFFSET 0) AS other
    WHERE m.id = key AND least_distance_m(m.latitude, m.longitude, other.latitude, other.longitude) <= 10
    UNION ALL
    SELECT other.* FROM measured_point AS m JOIN protocol AS p ON p.id = m.protocol_id
    JOIN protocol AS of_site USING (site_id) JOIN measured_point AS other ON other.protocol_id = of_site.id AND other.point = m.point
    WHERE m.id = key AND m.details -> 'measured_building_id' = other.details -> 'measured_building_id'
$$;

-- What a violation calls its building: the code that it has or last had, or for a place its point and position.
CREATE OR REPLACE FUNCTION place_name(key bigint) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT coalesce(
        (SELECT code FROM building WHERE id = key),
        (SELECT code FROM former_outline WHERE building_id = key ORDER BY event_id DESC LIMIT 1),
        (SELECT point || coalesce(' (' || round(latitude::numeric, 5) || ', ' || round(longitude::numeric, 5) || ')', '')
            FROM measured_place WHERE id = key))
$$;

-- The sites of the same operator within 30 m of this one, between which it could move its power.
CREATE OR REPLACE FUNCTION sites_on_mast(key bigint) RETURNS SETOF bigint LANGUAGE sql STABLE ROWS 2 AS $$
    SELECT other.site_id FROM site_state AS s JOIN site_state AS other ON other.area && box(point(s.longitude, s.latitude))
    WHERE s.site_id = key AND least_distance_m(s.latitude, s.longitude, other.latitude, other.longitude) <= 30
        AND (SELECT operator_id FROM site WHERE id = key) = (SELECT operator_id FROM site WHERE id = other.site_id)
$$;
