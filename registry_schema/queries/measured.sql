-- Measurements as they are shown, by the rule in routines/28_measured_figures.sql. With :viewer, an operator's name,
-- another's protocol gives only its results: its code and points may name a site, and its predictions are by band.

-- name: figures
-- The measured figure of each of these buildings and places that has one; with a null for :ids, of all.
-- With :points, the figures come from those rows of `measured_point` in place of the stored ones.
WITH point AS (
    SELECT * FROM points_at_buildings(CAST(:ids AS bigint[])) WHERE CAST(:points AS jsonb) IS NULL
    UNION ALL
    SELECT m.building_id, m FROM jsonb_populate_recordset(NULL::measured_point, CAST(:points AS jsonb)) AS m
)
SELECT here.building_id, shown_quotient(m) AS quotient, m.measured_on, is_upper_bound(m) AS upper_bound, m.storey,
    CASE WHEN m.excess = 'standing' THEN 'excess' ELSE measured_effect(here.building_id) END AS effect,
    CASE WHEN is_seen THEN m.predicted END AS predicted, CASE WHEN is_seen THEN p.code END AS protocol,
    CASE WHEN is_seen THEN m.point END AS point
FROM (SELECT building_id, array_agg(m) AS points FROM point GROUP BY building_id) AS here,
    leading_point(here.points) AS m JOIN protocol AS p ON p.id = m.protocol_id, may_see_protocol_of(p.site_id, :viewer) AS is_seen;

-- name: clearing_levels
-- For each of these buildings, the highest of its storeys' latest valid results. A clearance may rest on any of them.
SELECT building_id, max(quotient) FROM (
    SELECT DISTINCT ON (building_id, storey) building_id, quotient FROM measured_point
    WHERE building_id = ANY (:ids) AND can_settle AND excess IS NULL ORDER BY building_id, storey, began_at DESC, quotient DESC
) AS latest GROUP BY building_id;

-- name: at_building
-- A building's latest readings, after those over the limit that still stand. One is of the present equipment if its own
-- site and each that now reaches the building have the snapshot that they had throughout it.
SELECT m.measured_on, m.storey, shown_quotient(m) AS quotient, is_upper_bound(m) AS upper_bound, m.excess, m.is_sound,
    (m.details ->> 'is_calculated')::boolean AS is_calculated, v.valid,
    CASE WHEN is_seen THEN m.predicted END AS predicted, CASE WHEN is_seen THEN p.code END AS protocol,
    CASE WHEN is_seen THEN m.point END AS point, CASE WHEN is_seen THEN (SELECT id FROM site WHERE id = own_id) END AS site_id,
    NOT EXISTS (
        SELECT FROM unnest((SELECT site_ids FROM building_result WHERE building_id = :building_id) || own_id) AS key
        LEFT JOIN site_state AS s ON s.site_id = key
        WHERE NOT v.sites @> jsonb_build_array(jsonb_build_object('is_steady', true, 'snapshots', jsonb_build_array(s.snapshot)))
            OR s.snapshot IS NULL
    ) AS is_of_present_equipment
FROM (
    SELECT (m).* FROM points_at_buildings(ARRAY[CAST(:building_id AS bigint)])
    ORDER BY (m).excess = 'standing' IS TRUE DESC, (m).began_at DESC, (m).quotient DESC, (m).id LIMIT :limit
) AS chosen JOIN measured_point AS m USING (id)
JOIN protocol AS p ON p.id = m.protocol_id JOIN protocol_verdict AS v ON v.protocol_id = p.id,
    may_see_protocol_of(p.site_id, :viewer) AS is_seen, present_site(p.site_id) AS own_id
ORDER BY m.excess = 'standing' IS TRUE DESC, m.began_at DESC, m.quotient DESC, m.id;

-- name: of_site
-- The readings of a site's protocols. `building_id` is there only if the building has a page that the viewer may open.
SELECT m.protocol_id, m.point, m.measured_on, m.storey, shown_quotient(m) AS quotient, is_upper_bound(m) AS upper_bound,
    m.excess, m.is_sound, (m.details ->> 'is_calculated')::boolean AS is_calculated, m.predicted, m.is_unexplained,
    place_name(key) AS building, (
        SELECT b.id FROM building AS b LEFT JOIN building_result AS r ON r.building_id = b.id
        WHERE b.id = key AND (CAST(:viewer AS text) IS NULL OR :site_id = ANY (r.site_ids)
            OR EXISTS (SELECT FROM violation WHERE building_id = key AND site_id = :site_id AND closed_at IS NULL))
    ) AS building_id
FROM protocol AS p JOIN measured_point AS m ON m.protocol_id = p.id,
    present_building((m.details ->> 'measured_building_id')::bigint) AS key
WHERE p.site_id = ANY (lineage('site', :site_id))
ORDER BY m.protocol_id, m.excess IS NULL, m.id;

-- name: to_explain
-- The protocols of a site whose readings above their worst case are still to be explained.
SELECT protocol_id FROM unexplained_protocol WHERE site_id = ANY (lineage('site', :site_id));

-- name: protocols_at
-- The protocols that were on file at the :moment: the site's, and those with a point at one of the buildings then or
-- now. Each has its present verdict, and the points whose withdrawal came later. A null among those is the whole protocol.
SELECT p.id, p.code, p.measured_on, v.valid, v.quotient, v.results, v.is_withdrawn, p.site_id = ANY (own.ids) AS is_own,
    ARRAY(
        SELECT d.point FROM decision AS d
        JOIN change_event AS e ON e.site_id = d.site_id AND e.table_name = 'decision' AND e.row_id = d.id
        WHERE d.protocol_id = p.id AND d.kind = 'withdrawn' AND e.happened_at > :moment
    ) AS withdrawn_later
FROM lineage('site', :site_id) AS own (ids), protocol AS p JOIN protocol_verdict AS v ON v.protocol_id = p.id
WHERE p.id IN (
        SELECT id FROM protocol WHERE site_id = ANY (lineage('site', :site_id))
        UNION SELECT (m).protocol_id FROM points_at_buildings(CAST(:ids AS bigint[]))
        UNION SELECT protocol_id FROM decision JOIN protocol_verdict USING (protocol_id)
        WHERE kind = 'withdrawn' AND area && (SELECT box_around(area) FROM building_state WHERE building_id = ANY (:ids)))
    AND (SELECT happened_at FROM change_event WHERE id = v.event_id) <= :moment
ORDER BY p.measured_on, p.id;

-- name: present_buildings
SELECT key, present_building(key) FROM unnest(CAST(:ids AS bigint[])) AS key;

-- name: confirmed
-- A site's confirmed violations.
SELECT building_id, place_name(building_id) AS building, quotient, share, role, (evidence ->> 'measured_on')::date AS measured_on, place.*
FROM violation, violation_place(building_id) AS place WHERE site_id = :site_id AND state = 'confirmed' ORDER BY quotient DESC, id;

-- name: confirmed_at
-- The same at a past :moment, from history, and with them any site's at these buildings. History is written a little
-- after the change that led to it, but before any later one.
WITH bound AS (
    SELECT least(CAST(:moment AS timestamptz) + interval '10 minutes',
        (SELECT min(happened_at) FROM change_event WHERE happened_at > :moment)) AS moment
)
SELECT present_building(v.building_id) AS building_id, facts ->> 'building' AS building, (facts ->> 'quotient')::float8 AS quotient,
    (facts ->> 'share')::float8 AS share, coalesce(facts ->> 'role', 'main_cause') AS role,
    coalesce((facts ->> 'measured_on')::date, (v.evidence ->> 'measured_on')::date, v.opened_at::date) AS measured_on, place.*,
    v.site_id = ANY (lineage('site', :site_id)) AS is_own
FROM bound, violation AS v, violation_place(v.building_id) AS place, LATERAL (
    SELECT kind, facts FROM step
    WHERE site_id = ANY (lineage('site', v.site_id)) AND kind LIKE 'violation.%' AND (facts ->> 'violation_id')::bigint = v.id
        AND happened_at <= bound.moment
    ORDER BY id DESC LIMIT 1
) AS latest
WHERE (v.site_id = ANY ((SELECT lineage('site', :site_id))::bigint[]) OR v.building_id = ANY (:ids))
    AND coalesce(v.closed_at > bound.moment, true) AND latest.kind = 'violation.confirmed'
ORDER BY 3 DESC, v.id;
