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
    r.methods, r.short_of_far_zone, r.all_on_quotient, r.ground_elevation_m, coalesce(r.notes, '{}') AS notes, (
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
FROM (
    -- An obligation stood from its cause, even if the registry learnt of that later.
    SELECT DISTINCT ON (site_id, kind) obligation.*
    FROM obligation, (SELECT (CAST(:day AS date) + 1)::timestamp AT TIME ZONE time_zone AS midnight FROM setting) AS day
    WHERE closed_at IS NULL AND midnight IS NULL OR coalesce(closed_at, 'infinity') >= midnight AND (
        opened_at < midnight OR least(measured_on, due_on) <= :day
        OR EXISTS (SELECT FROM jsonb_array_elements(reasons) AS reason WHERE (reason ->> 'on')::date <= :day))
    ORDER BY site_id, kind, id
) AS o LEFT JOIN site ON site.id = o.site_id
ORDER BY o.due_on, 1, o.kind;

-- name: assumptions
SELECT site.code AS site, made.key AS assumption, made.value AS antennas
FROM site JOIN site_state ON site_state.site_id = site.id, jsonb_each(site_state.assumptions) AS made
WHERE site.id = :site_id
ORDER BY 2;

-- name: protocols
SELECT p.code AS protocol, site.code AS site, p.handset, p.measured_on, p.valid, p.quotient, p.quotient > 1 AS over_limit,
    p.faults, p.remarks, p.results
FROM protocol AS p LEFT JOIN site ON site.id = p.site_id
WHERE CAST(:site_id AS bigint) IS NULL OR p.site_id = :site_id
ORDER BY p.id;

-- name: contacts
SELECT c.id, CASE WHEN c.operator_id IS NULL THEN 'regulator' ELSE 'operator' END AS role, operator.name AS operator,
    c.channel, c.address, c.language
FROM contact AS c LEFT JOIN operator ON operator.id = c.operator_id
WHERE c.removed_at IS NULL
ORDER BY c.id;

-- name: sites_on
-- The last status recorded by the end of that day. It was pending if a change within reach was then still unrouted.
WITH midnight AS (
    SELECT (CAST(:day AS date) + 1)::timestamp AT TIME ZONE time_zone AS moment FROM setting
), unrouted AS MATERIALIZED (
    SELECT e.site_id, CASE WHEN e.table_name = 'building' THEN footprint_box(coalesce(e.after, e.before) -> 'footprint')
        WHEN e.site_id IS NOT NULL THEN (SELECT area FROM site_state WHERE site_id = e.site_id)
        ELSE box '(-180,-90),(180,90)' END AS area
    FROM change_event AS e, midnight
    WHERE e.alters_field AND e.happened_at < moment AND coalesce(e.handled_at >= moment, true)
), pending AS (
    SELECT site_id FROM unrouted WHERE site_id IS NOT NULL
    UNION SELECT s.site_id FROM unrouted JOIN site_state AS s ON s.area && unrouted.area
), recorded AS (
    SELECT DISTINCT ON (site_id) h.* FROM status_history AS h, midnight WHERE h.since < moment ORDER BY site_id, h.id DESC
), entered AS (
    SELECT DISTINCT ON (site_id) site_id, after FROM change_event, midnight
    WHERE table_name = 'site' AND site_id IS NOT NULL AND happened_at < moment ORDER BY site_id, id DESC
)
SELECT after ->> 'code' AS site, coalesce(r.operator, operator.name) AS operator, after ->> 'region' AS region,
    CASE WHEN unsettled THEN 'unknown' ELSE r.status END AS status,
    CASE WHEN unsettled THEN 'pending' ELSE r.reason END AS reason
FROM entered
LEFT JOIN recorded AS r USING (site_id)
LEFT JOIN operator ON operator.id = (after ->> 'operator_id')::bigint,
    LATERAL (SELECT r.status IS NULL OR r.status <> 'violation' AND site_id IN (SELECT site_id FROM pending)) AS u (unsettled)
WHERE after IS NOT NULL
ORDER BY 1;

-- name: rules_on
SELECT after #>> '{rules,name}' FROM change_event
WHERE table_name = 'setting' AND (happened_at AT TIME ZONE (SELECT time_zone FROM setting))::date <= :day
ORDER BY id DESC LIMIT 1;
