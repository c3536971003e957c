-- The results that registry_schema/exporting/exports.py writes. A null operator parameter means every operator.

-- name: zones
-- Every zone, with its site's status.
SELECT site.code AS site, operator.name AS operator, site.region, zone.kind, zone.height_m, s.status, s.reason, zone.wkb
FROM zone JOIN site ON site.id = zone.site_id
JOIN site_status AS s ON s.site_id = site.id
LEFT JOIN operator ON operator.id = site.operator_id
WHERE coalesce(operator.name = :operator, CAST(:operator AS text) IS NULL)
ORDER BY 1, 4, 5;

-- name: violations
-- Open violations, each with its building's footprint and worst point. One with no building has only a position.
SELECT coalesce(site.code, v.site_code) AS site, operator.name AS operator, site.region,
    coalesce(b.code, v.building_code) AS building, b.address, b.use, b.ground_elevation_m, v.quotient, v.share, v.state,
    (v.opened_at AT TIME ZONE setting.time_zone)::date AS opened_on, coalesce(place.latitude, r.latitude) AS latitude,
    coalesce(place.longitude, r.longitude) AS longitude, r.height_m, b.footprint, v.role, r.worst_case,
    named_doubts(r.doubts, :operator) AS doubts, v.building_id, r.quotient AS predicted_quotient, place.kind AS place_kind
FROM violation AS v CROSS JOIN setting CROSS JOIN violation_place(v.building_id) AS place
LEFT JOIN site ON site.id = v.site_id
LEFT JOIN operator ON operator.id = site.operator_id
LEFT JOIN building AS b ON b.id = v.building_id
LEFT JOIN building_result AS r ON r.building_id = v.building_id
WHERE v.closed_at IS NULL AND coalesce(operator.name = :operator, CAST(:operator AS text) IS NULL)
ORDER BY 1, 4;

-- name: exposure
-- Each building that is not demolished, with its result if it has one. Any unrouted change makes it pending.
SELECT b.code AS building, b.address, b.use, b.status, r.quotient, r.worst_case, named_doubts(r.doubts, :operator) AS doubts,
    coalesce(s.stale, true) OR EXISTS (SELECT FROM change_event WHERE handled_at IS NULL AND alters_field) AS pending,
    r.storey, r.latitude, r.longitude, r.height_m, r.roof_quotient, b.footprint, b.id AS building_id
FROM building AS b
LEFT JOIN building_state AS s ON s.building_id = b.id
LEFT JOIN building_result AS r ON r.building_id = b.id
WHERE b.status <> 'demolished' AND (CAST(:operator AS text) IS NULL OR EXISTS (
    SELECT FROM site JOIN operator ON operator.id = site.operator_id WHERE site.id = ANY (r.site_ids) AND operator.name = :operator)
    OR b.id IN (
        SELECT building_id FROM violation JOIN site ON site.id = site_id JOIN operator ON operator.id = site.operator_id
        WHERE state = 'confirmed' AND operator.name = :operator))
ORDER BY 1;

-- name: obligations
-- Open obligations, the earliest due first, each with its site's position.
SELECT coalesce(site.code, o.site_code) AS site, operator.name AS operator, site.region, o.kind,
    (SELECT string_agg(reason ->> 'text', '; ') FROM jsonb_array_elements(o.reasons) AS reason) AS reasons,
    o.due_on, o.due_on < (SELECT registry_today()) AS overdue, s.latitude, s.longitude
FROM obligation AS o
LEFT JOIN site ON site.id = o.site_id
LEFT JOIN operator ON operator.id = site.operator_id
LEFT JOIN site_state AS s ON s.site_id = o.site_id
WHERE o.closed_at IS NULL AND coalesce(operator.name = :operator, CAST(:operator AS text) IS NULL)
ORDER BY o.due_on, 1, o.kind;
