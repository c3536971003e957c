-- Which rows stand for the same site or building (workers/identity, and routines/15_identity.sql).

-- name: lineage
SELECT lineage(:table, :id);

-- name: present_buildings
SELECT key, present_building(key) FROM unnest(CAST(:ids AS bigint[])) AS key;

-- name: present_site
-- All the rows of a site, and the one that now stands for it.
SELECT lineage('site', :id) AS lineage, present_site(:id) AS present_id;

-- name: answering_sites
-- For each of these measured points and each site responsible there: the sites that now answer for it, and all the rows
-- that have stood for any of them. `mast_ids` adds their operators' other sites on the mast, and `snapshots` are of all those.
SELECT m.id AS point_id, site_id, ids AS answering_ids, row_ids, mast_ids,
    ARRAY(SELECT s.snapshot FROM site_state AS s WHERE s.site_id = ANY (mast_ids)) AS snapshots
FROM measured_point AS m, unnest(m.responsible_site_ids) AS site_id, answering_sites(site_id, m.began_at) AS ids,
    LATERAL (SELECT ARRAY(SELECT unnest(lineage('site', key)) FROM unnest(ids || site_id) AS key)) AS own (row_ids),
    LATERAL (SELECT row_ids || ARRAY(SELECT sites_on_mast(key) FROM unnest(ids) AS key)) AS mast (mast_ids)
WHERE m.id = ANY (:ids);

-- name: any_vacated
SELECT (SELECT min((before -> 'latitude')::float8) FROM change_event WHERE table_name = 'antenna' AND vacates_place(before, after))
    IS NOT NULL;

-- name: antenna_pairs
-- Each antenna on the air, with each that another site had on the same mast, or under the same site code, and has no
-- longer. One of the two sites is among :ids. `is_replaced` says that the former site still has that band there.
WITH left_by_these AS (
    SELECT id, row_id, before FROM change_event
    WHERE (site_id = ANY (:ids) OR former_site_id = ANY (:ids)) AND table_name = 'antenna'
        AND coalesce(vacates_place(before, after), false)
), pair (antenna_id, event_id) AS (
    SELECT a.id, e.id FROM antenna AS a, LATERAL (
        SELECT id, before FROM change_event
        WHERE table_name = 'antenna' AND vacates_place(before, after)
            AND (before -> 'latitude')::float8 BETWEEN a.latitude - :mast_m / 110000.0 AND a.latitude + :mast_m / 110000.0 OFFSET 0
    ) AS e
    WHERE a.site_id = ANY (:ids) AND (e.before -> 'site_id')::bigint <> a.site_id
        AND least_distance_m(a.latitude, a.longitude, (e.before -> 'latitude')::float8, (e.before -> 'longitude')::float8) <= :mast_m
    UNION
    SELECT a.id, e.id FROM left_by_these AS e,
        LATERAL (SELECT (before -> 'latitude')::float8, (before -> 'longitude')::float8) AS place (latitude, longitude),
        LATERAL (
            SELECT site_id FROM site_state AS s WHERE s.area && box(point(place.longitude, place.latitude))
                AND least_distance_m(s.latitude, s.longitude, place.latitude, place.longitude) <= s.spread_m + :mast_m OFFSET 0
        ) AS s JOIN antenna AS a USING (site_id)
    WHERE least_distance_m(a.latitude, a.longitude, place.latitude, place.longitude) <= :mast_m
    UNION
    SELECT row_id, id FROM left_by_these
    UNION
    SELECT a.id, e.id FROM site JOIN antenna AS a ON a.site_id = site.id
    JOIN change_event AS deleted ON deleted.table_name = 'site' AND deleted.after IS NULL AND deleted.before ->> 'code' = site.code
    JOIN change_event AS e ON e.site_id = deleted.site_id AND e.table_name = 'antenna' AND coalesce(vacates_place(e.before, e.after), false)
    WHERE site.id = ANY (:ids)
)
SELECT former_id, a.site_id AS present_id, e.before AS former, to_jsonb(a.*) AS present, arrival.id AS arrival_id,
    arrival.baseline AS is_baseline, a.id = e.row_id AS is_same_row, last_site_code(former_id) = site.code AS is_same_code,
    last_operator_id(former_id) IS NOT DISTINCT FROM site.operator_id AS is_same_operator,
    arrival.id > (SELECT min(id) FROM change_event WHERE site_id = former_id AND table_name = 'antenna' AND row_id = e.row_id) AS is_newer,
    arrival.id > e.id OR arrival.batch = e.batch AS came_after,
    first.id > (SELECT min(id) FROM change_event WHERE site_id = former_id AND table_name = 'antenna') AS is_site_newer,
    first.id > e.id OR first.batch = e.batch AS is_site_later,
    EXISTS (SELECT FROM antenna WHERE site_id = former_id AND status IN ('active', 'standby')) AS is_former_on_air,
    EXISTS (
        SELECT FROM antenna AS kept WHERE kept.site_id = former_id AND kept.status IN ('active', 'standby')
            AND abs(kept.frequency_mhz / (e.before -> 'frequency_mhz')::float8 - 1) <= :band
            AND kept.azimuth_deg IS NOT DISTINCT FROM (e.before ->> 'azimuth_deg')::float8
            AND least_distance_m(kept.latitude, kept.longitude, a.latitude, a.longitude) <= :mast_m
            AND kept.id >= e.row_id
    ) AS is_replaced
FROM (
    -- A site that has been succeeded is matched through its successor, so that nightly reloads make a chain and no web.
    SELECT antenna_id, e.* FROM pair JOIN change_event AS e ON e.id = event_id WHERE NOT EXISTS (
        SELECT FROM succession AS s JOIN change_event AS arrival ON arrival.id = s.event_id
        WHERE s.table_name = 'site' AND s.former_id = (e.before -> 'site_id')::bigint AND s.is_certain
            AND (arrival.id > e.id OR arrival.batch = e.batch) OFFSET 0)
    OFFSET 0
) AS e JOIN antenna AS a ON a.id = antenna_id JOIN site ON site.id = a.site_id,
    LATERAL (SELECT (e.before -> 'site_id')::bigint) AS f (former_id),
    LATERAL (
        SELECT id, batch, baseline FROM change_event
        WHERE site_id = a.site_id AND table_name = 'antenna' AND row_id = a.id AND after ->> 'status' IN ('active', 'standby')
        ORDER BY id LIMIT 1
    ) AS arrival,
    LATERAL (
        SELECT id, batch FROM change_event
        WHERE site_id = a.site_id AND table_name = 'antenna' AND after ->> 'status' IN ('active', 'standby') ORDER BY id LIMIT 1
    ) AS first
WHERE a.status IN ('active', 'standby') AND a.site_id <> former_id AND former_id <> ALL (lineage('site', a.site_id));

-- name: save_successions
-- Gives those that are new, that have become certain, or in which a further antenna has passed over.
INSERT INTO succession (table_name, former_id, present_id, event_id, is_certain)
SELECT :table, former_id, present_id, event_id, is_certain FROM jsonb_populate_recordset(NULL::succession, CAST(:rows AS jsonb))
ON CONFLICT (table_name, former_id, present_id) DO UPDATE
SET is_certain = succession.is_certain OR excluded.is_certain, event_id = greatest(succession.event_id, excluded.event_id)
WHERE excluded.is_certain > succession.is_certain OR excluded.table_name = 'site' AND excluded.event_id > succession.event_id
RETURNING *;

-- name: record_outlines
INSERT INTO former_outline (event_id, building_id, code, area)
SELECT id, row_id, before ->> 'code', footprint_box(before -> 'footprint') FROM change_event
WHERE id = ANY (:event_ids) AND (after IS NULL OR after ->> 'status' = 'demolished' OR before -> 'footprint' <> after -> 'footprint');

-- name: building_pairs
-- Each building that is gone, with each on file that touches its last outline or has its code; and each changed building
-- with any older one, from another transaction, that has nearly the same centre and size.
WITH gone AS NOT MATERIALIZED (
    SELECT * FROM former_outline AS o
    WHERE NOT EXISTS (SELECT FROM building_state WHERE building_id = o.building_id)
        AND NOT EXISTS (SELECT FROM former_outline WHERE building_id = o.building_id AND event_id > o.event_id)
        -- One that has been succeeded is matched through its successor.
        AND NOT EXISTS (
            SELECT FROM succession WHERE table_name = 'building' AND former_id = o.building_id AND is_certain AND present_id > former_id
                AND event_id > o.event_id)
), removed AS (
    SELECT * FROM gone WHERE CAST(:removed_ids AS bigint[]) IS NULL OR building_id = ANY (:removed_ids)
), changed AS (
    SELECT * FROM building_state WHERE building_id = ANY (CAST(:changed_ids AS bigint[]))
), pair (former_id, former_event_id, present_id, is_gone) AS (
    SELECT o.building_id, o.event_id, b.building_id, true
    FROM changed AS b, LATERAL (SELECT * FROM gone WHERE area && b.area OFFSET 0) AS o
    UNION
    SELECT o.building_id, o.event_id, b.building_id, true FROM changed AS b JOIN building ON building.id = b.building_id,
        LATERAL (SELECT * FROM gone WHERE code = building.code OFFSET 0) AS o
    UNION
    SELECT o.building_id, o.event_id, b.building_id, true
    FROM removed AS o, LATERAL (SELECT building_id FROM building_state WHERE area && o.area OFFSET 0) AS b
    UNION
    SELECT o.building_id, o.event_id, building.id, true FROM removed AS o JOIN building USING (code)
    UNION
    SELECT old.building_id, old.event_id, b.building_id, false FROM changed AS b, LATERAL (
        SELECT * FROM building_state AS s
        WHERE s.area && box(point(b.longitude, b.latitude)) AND s.building_id < b.building_id AND s.planned = b.planned
            AND abs(s.radius_m - b.radius_m) < 0.15 * b.radius_m
            AND least_distance_m(s.latitude, s.longitude, b.latitude, b.longitude) < 0.15 * b.radius_m OFFSET 0
    ) AS old
    WHERE (SELECT batch FROM change_event WHERE id = old.event_id) <> (SELECT batch FROM change_event WHERE id = b.event_id)
)
SELECT former_id, present_id, is_gone, present_id > former_id AS is_newer, b.event_id,
    (SELECT CASE WHEN is_gone THEN before ELSE after END FROM change_event WHERE id = former_event_id) AS former,
    (SELECT after FROM change_event WHERE id = b.event_id) AS present
FROM pair JOIN building_state AS b ON b.building_id = present_id
WHERE present_id <> former_id AND NOT b.planned;

-- name: forget_arrivals
-- Takes these buildings' arrival for no new construction. It stays one if the former row's own was never assessed.
UPDATE building_state AS b SET news_event_id = NULL
FROM jsonb_populate_recordset(NULL::succession, CAST(:rows AS jsonb)) AS s
WHERE b.building_id = s.present_id AND b.news_event_id = s.event_id AND b.event_id = s.event_id AND (
    EXISTS (SELECT FROM nearby_building WHERE building_id = ANY (lineage('building', s.former_id))) OR EXISTS (
        SELECT FROM change_event
        WHERE table_name = 'building' AND alters_field AND row_id = ANY (lineage('building', s.former_id)) AND baseline));

-- name: pass_on_site_records
-- Gives each successor the former site's approved zones, and the moment since which that was not proven.
WITH link AS (
    SELECT DISTINCT ON (present_id) * FROM succession WHERE id = ANY (:ids) AND table_name = 'site' ORDER BY present_id, former_id DESC
), zones AS (
    INSERT INTO approved_zones (site_id, protection, restriction, growth)
    SELECT present_id, protection, restriction, growth FROM link JOIN approved_zones ON site_id = former_id
    WHERE NOT EXISTS (SELECT FROM permit WHERE site_id = present_id)
    ON CONFLICT (site_id) DO UPDATE SET protection = excluded.protection, restriction = excluded.restriction, growth = excluded.growth
)
INSERT INTO unproven_site (site_id, since, event_id, is_open, proven_at, snapshots)
SELECT present_id, since, u.event_id, false, proven_at, snapshots FROM link JOIN unproven_site AS u ON site_id = former_id
ON CONFLICT (site_id) DO UPDATE SET since = excluded.since, event_id = excluded.event_id
WHERE excluded.since < unproven_site.since AND excluded.proven_at IS NULL;

-- name: pass_on_findings
-- Copies the findings that have a date of their own. A job removes any that no longer hold.
INSERT INTO finding (site_id, building_id, kind, event_id, quotient)
SELECT DISTINCT ON (1, 2, 3) * FROM (
    SELECT s.present_id, f.building_id, f.kind, f.event_id, f.quotient
    FROM succession AS s JOIN finding AS f ON f.site_id = s.former_id WHERE s.id = ANY (:ids) AND s.table_name = 'site'
    UNION ALL
    SELECT f.site_id, s.present_id, f.kind, f.event_id, f.quotient
    FROM succession AS s JOIN finding AS f ON f.building_id = s.former_id WHERE s.id = ANY (:ids) AND s.table_name = 'building'
) AS copied WHERE kind <> 'not_proven' ORDER BY 1, 2, 3, 4
ON CONFLICT DO NOTHING;

-- name: move_violations
-- Gives each open violation whose site or building has a successor, with the rows to move it to. A predicted one follows
-- only to the same site and building. Where a confirmed one meets another there, one of the two is closed here: the
-- predicted one, or else the newer.
WITH concerned AS (
    SELECT * FROM violation AS v WHERE closed_at IS NULL AND (
        EXISTS (SELECT FROM succession WHERE table_name = 'site' AND former_id = v.site_id OFFSET 0)
        OR EXISTS (SELECT FROM succession WHERE table_name = 'site' AND present_id = v.site_id OFFSET 0)
        OR EXISTS (SELECT FROM succession WHERE table_name = 'building' AND former_id = v.building_id OFFSET 0))
), wanted AS (
    SELECT v.id, v.state, v.site_id AS former_site_id, v.building_id AS former_building_id,
        present_building(v.building_id) AS building_id, coalesce((
            SELECT key FROM measured_point AS m, unnest(m.responsible_site_ids) AS responsible,
                unnest(answering_sites(responsible, m.began_at)) AS key
            WHERE v.state = 'confirmed' AND m.building_id = v.building_id AND m.excess = 'standing'
                AND responsible = ANY (lineage('site', v.site_id, true))
            ORDER BY key <> v.site_id, key <> present_site(v.site_id), key LIMIT 1
        ), present_site(v.site_id)) AS site_id
    FROM concerned AS v
), meeting AS (
    SELECT w.*, first_value(id) OVER (PARTITION BY site_id, building_id ORDER BY state <> 'confirmed', has_moved, id) AS first_id,
        min(id) FILTER (WHERE state = 'confirmed') OVER (PARTITION BY site_id, building_id) AS confirmed_id
    FROM (
        SELECT *, (site_id, building_id) <> (former_site_id, former_building_id) AS has_moved FROM (
            SELECT * FROM wanted
            UNION
            SELECT v.id, v.state, v.site_id, v.building_id, v.building_id, v.site_id
            FROM wanted JOIN violation AS v USING (site_id, building_id) WHERE v.closed_at IS NULL AND v.id NOT IN (SELECT id FROM wanted)
        ) AS each_one
    ) AS w
    WHERE NOT has_moved OR state = 'confirmed'
        OR site_id = ANY (lineage('site', former_site_id)) AND building_id = ANY (lineage('building', former_building_id))
            AND EXISTS (SELECT FROM building_state AS b WHERE b.building_id = w.building_id)
            AND (building_id = former_building_id OR NOT EXISTS (SELECT FROM building_state AS b WHERE b.building_id = former_building_id))
), closed AS (
    UPDATE violation SET state = 'resolved', closed_at = registry_now() WHERE id IN (SELECT id FROM meeting WHERE id <> confirmed_id)
)
SELECT id, site_id, building_id, last_operator_id(site_id) IS DISTINCT FROM last_operator_id(former_site_id) AS has_new_operator
FROM meeting WHERE has_moved AND id = coalesce(confirmed_id, first_id);

-- name: set_violations_rows
UPDATE violation AS v SET site_id = r.site_id, building_id = r.building_id, building_code = place_name(r.building_id),
    site_code = coalesce((SELECT code FROM site WHERE id = r.site_id), v.site_code)
FROM jsonb_to_recordset(CAST(:rows AS jsonb)) AS r (id bigint, site_id bigint, building_id bigint) WHERE v.id = r.id;

-- name: sites_concerned
-- The sites of these successions, and those with a reason to measure that names a building of one.
SELECT unnest(lineage('site', present_id, true) || former_id) FROM succession WHERE id = ANY (:ids) AND table_name = 'site'
UNION
SELECT n.site_id FROM succession AS s, LATERAL (
    SELECT site_id FROM nearby_building WHERE building_id = ANY (lineage('building', s.former_id))
    UNION SELECT site_id FROM finding WHERE building_id = s.former_id
) AS n WHERE s.id = ANY (:ids) AND s.table_name = 'building';

-- name: questions
-- Those of these successions that are in doubt, with the site to raise each at. One of buildings is raised at each site
-- that has a confirmed violation there.
SELECT s.id, s.event_id, s.present_id AS site_id, NULL AS building FROM standing_succession AS s
WHERE s.id = ANY (:ids) AND NOT is_same AND table_name = 'site'
UNION ALL
SELECT s.id, s.event_id, v.site_id, v.building_code FROM standing_succession AS s
JOIN violation AS v ON v.building_id = s.present_id AND v.state = 'confirmed'
WHERE s.id = ANY (:ids) AND NOT is_same AND table_name = 'building';

-- name: transfers
-- Each site that one of these events has given to another operator, with the last such event.
SELECT site_id, max(id) FROM change_event
WHERE id = ANY (:event_ids) AND before -> 'operator_id' <> after -> 'operator_id' AND after ->> 'operator_id' IS NOT NULL
GROUP BY site_id;

-- name: listing
-- The successions with their rows' codes, and whether each is in doubt or has been decided. Of those between buildings,
-- only the ones with a reading over the limit are worth a decision.
SELECT s.id, s.table_name AS record, (e.happened_at AT TIME ZONE (SELECT time_zone FROM setting))::date AS found_on,
    CASE s.table_name WHEN 'site' THEN last_site_code(s.former_id) ELSE place_name(s.former_id) END AS former,
    CASE s.table_name WHEN 'site' THEN last_site_code(s.present_id) ELSE place_name(s.present_id) END AS present,
    coalesce(d.kind, CASE WHEN s.is_certain THEN 'same' ELSE 'doubtful' END) AS state, d.reason
FROM succession AS s JOIN change_event AS e ON e.id = s.event_id
LEFT JOIN LATERAL (SELECT kind, reason FROM decision WHERE succession_id = s.id ORDER BY id DESC LIMIT 1) AS d ON true
WHERE (s.table_name = 'site' OR d.kind IS NOT NULL OR EXISTS (
        SELECT FROM measured_point WHERE building_id IN (s.former_id, s.present_id) AND excess = 'standing'))
    AND (NOT :doubtful_only OR NOT s.is_certain AND d.kind IS NULL)
ORDER BY s.id;

-- name: pass_on_surroundings
-- Gives each successor the background and the planned height that a regulator set for its mast, where those are higher.
UPDATE site SET background = greatest(site.background, former.background),
    planned_height_m = greatest(site.planned_height_m, former.planned_height_m)
FROM (
    SELECT s.present_id, max((last ->> 'background')::float8) AS background, max((last ->> 'planned_height_m')::float8) AS planned_height_m
    FROM succession AS s JOIN change_event AS arrival ON arrival.id = s.event_id, LATERAL (
        SELECT coalesce(after, before) FROM change_event WHERE site_id = s.former_id AND table_name = 'site' ORDER BY id DESC LIMIT 1
    ) AS e (last)
    WHERE s.id = ANY (:ids) AND s.table_name = 'site' AND NOT arrival.by_regulator GROUP BY s.present_id
) AS former
WHERE site.id = former.present_id
    AND (former.background > site.background OR former.planned_height_m > coalesce(site.planned_height_m, 0));

-- name: leave_open_country
-- Takes the mark of open country from each site to which one of these events, not a regulator's, gives an antenna far
-- from all that the regulator knew of when it set the mark, or has entered since.
UPDATE site SET open_country = false WHERE open_country AND id IN (
    SELECT e.site_id FROM change_event AS e, LATERAL (
        SELECT id, batch FROM change_event
        WHERE site_id = e.site_id AND table_name = 'site' AND before -> 'open_country' IS DISTINCT FROM after -> 'open_country'
        ORDER BY id DESC LIMIT 1
    ) AS marking
    WHERE e.id = ANY (:event_ids) AND NOT e.by_regulator AND e.after IS NOT NULL AND NOT EXISTS (
        SELECT FROM change_event AS known
        WHERE known.site_id = e.site_id AND known.table_name = 'antenna'
            AND (known.by_regulator OR known.baseline OR known.id < marking.id OR known.batch = marking.batch)
            AND least_distance_m((known.after ->> 'latitude')::float8, (known.after ->> 'longitude')::float8,
                (e.after ->> 'latitude')::float8, (e.after ->> 'longitude')::float8) <= coverage_margin_m()));
