-- name: sites
SELECT s.site, s.operator, s.region, s.status, s.reason, due.due_on, coalesce(due.due_on < (SELECT registry_today()), false) AS overdue,
    (SELECT count(*) FROM conflict WHERE site_id = s.site_id) AS conflicts, s.detail
FROM site_status AS s,
    LATERAL (SELECT min(due_on) AS due_on FROM obligation WHERE site_id = s.site_id AND closed_at IS NULL) AS due
ORDER BY s.site;

-- name: status
SELECT * FROM site_status WHERE site_id = :site_id;

-- name: buildings
SELECT b.code AS building, r.quotient, r.height_m, r.storey, r.marginal, r.roof_quotient, r.latitude, r.longitude,
    coalesce(r.notes, '{}') AS notes, (
        SELECT coalesce(jsonb_object_agg(site.code, share), '{}')
        FROM unnest(r.site_ids, r.shares) AS part (site_id, share) JOIN site ON site.id = part.site_id
    ) AS shares,
    coalesce(s.stale, true) OR EXISTS (SELECT FROM change_event WHERE handled_at IS NULL AND alters_field) AS pending
FROM building AS b
LEFT JOIN building_state AS s ON s.building_id = b.id
LEFT JOIN building_result AS r ON r.building_id = b.id
WHERE b.status <> 'demolished'
ORDER BY b.code;

-- name: violations
SELECT coalesce(site.code, v.site_code) AS site, operator.name AS operator,
    coalesce(building.code, v.building_code) AS building, v.quotient, v.state, v.share,
    (v.opened_at AT TIME ZONE setting.time_zone)::date AS opened_on
FROM violation AS v CROSS JOIN setting
LEFT JOIN site ON site.id = v.site_id
LEFT JOIN operator ON operator.id = site.operator_id
LEFT JOIN building ON building.id = v.building_id
WHERE v.closed_at IS NULL
ORDER BY 1, 3;

-- name: conflicts
SELECT site.code AS site, operator.name AS operator, building.code AS building, c.kind, c.quotient
FROM conflict AS c
JOIN site ON site.id = c.site_id
JOIN building ON building.id = c.building_id
LEFT JOIN operator ON operator.id = site.operator_id
ORDER BY 1, 3, 4;

-- name: due
SELECT coalesce(site.code, o.site_code) AS site, o.kind, jsonb_path_query_array(o.reasons, '$[*].text') AS reasons,
    o.due_on, o.due_on < coalesce(:day, (SELECT registry_today())) AS overdue, o.reasons AS details
FROM obligation AS o LEFT JOIN site ON site.id = o.site_id
WHERE o.closed_at IS NULL
ORDER BY o.due_on, 1, o.kind;

-- name: assumptions
SELECT site.code AS site, made.key AS assumption, made.value AS antennas
FROM site JOIN site_state ON site_state.site_id = site.id, jsonb_each(site_state.assumptions) AS made
WHERE site.id = :site_id
ORDER BY 2;
