-- Tables of the whole register, for `daemon/services/reports.py`. Nothing here is confined to an operator.

-- name: sites
-- Each site's status, with its earliest deadline and the number of its conflicts.
SELECT s.site, s.operator, s.region, s.status, s.reason, due.due_on, coalesce(due.due_on < (SELECT registry_today()), false) AS overdue,
    (SELECT count(*) FROM conflict WHERE site_id = s.site_id) AS conflicts, s.detail
FROM site_status AS s,
    LATERAL (SELECT min(due_on) AS due_on FROM obligation WHERE site_id = s.site_id AND closed_at IS NULL) AS due
ORDER BY s.site;

-- name: status
-- One site's status.
SELECT * FROM site_status WHERE site_id = :site_id;

-- name: buildings
-- Each building's worst point, with each site's share by the site's code. Any unrouted change makes it pending.
SELECT b.id, b.code AS building, r.quotient, r.height_m, r.storey, r.marginal, r.roof_quotient, r.latitude, r.longitude,
    r.methods, r.short_of_far_zone, r.all_on_quotient, r.ground_elevation_m, coalesce(r.notes, '{}') AS notes, (
        SELECT coalesce(jsonb_object_agg(site.code, share), '{}')
        FROM unnest(r.site_ids, r.shares) AS part (site_id, share) JOIN site ON site.id = part.site_id
    ) AS shares, r.worst_case, named_doubts(r.doubts) AS doubts,
    coalesce(s.stale, true) OR EXISTS (SELECT FROM change_event WHERE handled_at IS NULL AND alters_field) AS pending
FROM building AS b
LEFT JOIN building_state AS s ON s.building_id = b.id
LEFT JOIN building_result AS r ON r.building_id = b.id
WHERE b.status <> 'demolished'
ORDER BY b.code;

-- name: due
-- The obligations that are open now, or with :day those open at the end of that day.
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
-- Each value that was assumed at a site, with the antennas for which it was.
SELECT site.code AS site, assumed.key AS assumption, assumed.value AS antennas
FROM site JOIN site_state ON site_state.site_id = site.id, jsonb_each(site_state.assumptions) AS assumed
WHERE site.id = :site_id
ORDER BY 2;

-- name: sites_on
-- Each site that was in the register at the end of :day, with the last status recorded by then. A site with no
-- violation was pending if a change within its reach was then still unrouted.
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
), last_version AS (
    SELECT DISTINCT ON (site_id) site_id, after FROM change_event, midnight
    WHERE table_name = 'site' AND site_id IS NOT NULL AND happened_at < moment ORDER BY site_id, id DESC
)
SELECT after ->> 'code' AS site, coalesce(r.operator, operator.name) AS operator, after ->> 'region' AS region,
    CASE WHEN is_pending THEN 'unknown' ELSE r.status END AS status,
    CASE WHEN is_pending THEN 'pending' ELSE r.reason END AS reason
FROM last_version
LEFT JOIN recorded AS r USING (site_id)
LEFT JOIN operator ON operator.id = (after ->> 'operator_id')::bigint,
    LATERAL (SELECT r.status IS NULL OR r.status <> 'violation' AND site_id IN (SELECT site_id FROM pending)) AS u (is_pending)
WHERE after IS NOT NULL
ORDER BY 1;

-- name: rules_on
-- The name of the rule set that was in force at the end of :day.
SELECT after #>> '{rules,name}' FROM change_event
WHERE table_name = 'setting' AND (happened_at AT TIME ZONE (SELECT time_zone FROM setting))::date <= :day
ORDER BY id DESC LIMIT 1;
