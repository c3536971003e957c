-- The dashboard and its map. With :operator_id, each statement keeps to that operator's sites.

-- name: totals
-- Counts of sites by status and reason, of open violations by state, and of obligations that are overdue or due within :days.
-- There is one row for the whole, one for each region and one for each operator.
-- A site with nothing on the air is counted apart, so that it is in no share.
WITH counts (region, operator, category, reason, count) AS (
    SELECT region, operator, CASE WHEN reason = 'not_on_air' THEN reason ELSE status END, reason, count
    FROM (SELECT region, operator, status, reason, count(*) FROM site_status GROUP BY 1, 2, 3, 4 OFFSET 0) AS counted
    UNION ALL
    SELECT region, operator.name, category, NULL, count FROM (
        SELECT site.region, site.operator_id, v.state AS category, count(*)
        FROM violation AS v LEFT JOIN site ON site.id = v.site_id WHERE v.closed_at IS NULL GROUP BY 1, 2, 3
        UNION ALL
        SELECT site.region, site.operator_id, CASE WHEN due_on < (SELECT registry_today()) THEN 'overdue' ELSE 'upcoming' END, count(*)
        FROM obligation AS o JOIN site ON site.id = o.site_id
        WHERE closed_at IS NULL AND due_on <= (SELECT registry_today() + CAST(:days AS int)) GROUP BY 1, 2, 3
    ) AS counted LEFT JOIN operator ON operator.id = operator_id
)
SELECT CASE WHEN grouping(region) = 0 THEN 'region' WHEN grouping(operator) = 0 THEN 'operator' END AS kind,
    coalesce(region, operator) AS name,
    coalesce(sum(count) FILTER (WHERE category IN ('compliant', 'violation', 'unknown')), 0)::bigint AS sites,
    coalesce(sum(count) FILTER (WHERE category = 'compliant'), 0)::bigint AS compliant,
    coalesce(sum(count) FILTER (WHERE category = 'violation'), 0)::bigint AS violation,
    coalesce(sum(count) FILTER (WHERE category = 'unknown'), 0)::bigint AS unknown,
    coalesce(jsonb_agg(jsonb_build_array(reason, count)) FILTER (WHERE category = 'unknown'), '[]') AS unknown_counts,
    coalesce(sum(count) FILTER (WHERE category = 'not_on_air'), 0)::bigint AS not_on_air,
    coalesce(sum(count) FILTER (WHERE category = 'predicted'), 0)::bigint AS violations_predicted,
    coalesce(sum(count) FILTER (WHERE category = 'confirmed'), 0)::bigint AS violations_confirmed,
    coalesce(sum(count) FILTER (WHERE category = 'overdue'), 0)::bigint AS obligations_overdue,
    coalesce(sum(count) FILTER (WHERE category = 'upcoming'), 0)::bigint AS obligations_upcoming
FROM counts
WHERE CAST(:operator_id AS bigint) IS NULL OR operator = (SELECT name FROM operator WHERE id = :operator_id)
GROUP BY GROUPING SETS ((), (region), (operator))
ORDER BY violation DESC, sites DESC, name;

-- name: trend
-- How many sites were on the air, and how many complied, at the end of each of the :days before today. Only sites that are
-- in the register now count. Changes of status are summed by day; all those before the first day fall into it.
WITH status_changes AS (
    SELECT width_bucket(h.since, ARRAY(
            SELECT (registry_today() - n)::timestamp AT TIME ZONE time_zone
            FROM setting, generate_series(CAST(:days AS int) - 1, 0, -1) AS n ORDER BY 1)) AS day_number,
        count(*) FILTER (WHERE h.reason IS DISTINCT FROM 'not_on_air')
            - count(*) FILTER (WHERE h.former_status IS NOT NULL AND h.former_reason IS DISTINCT FROM 'not_on_air') AS arrived,
        count(*) FILTER (WHERE h.status = 'compliant' AND h.reason IS NULL)
            - count(*) FILTER (WHERE h.former_status = 'compliant' AND h.former_reason IS NULL) AS gained
    FROM status_history AS h JOIN site ON site.id = h.site_id
    WHERE CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id
    GROUP BY 1
), daily AS (
    SELECT registry_today() - CAST(:days AS int) + day_number AS day, arrived, gained FROM status_changes
)
SELECT * FROM (
    SELECT calendar.day, (sum(arrived) OVER so_far)::bigint AS sites, (sum(gained) OVER so_far)::bigint AS compliant
    FROM (SELECT registry_today() - n AS day FROM generate_series(1, CAST(:days AS int)) AS n) AS calendar
    LEFT JOIN daily USING (day)
    WINDOW so_far AS (ORDER BY calendar.day)
) AS counted WHERE sites > 0 ORDER BY day;

-- name: extent
-- The bounds of the sites' positions, in degrees.
SELECT min(s.latitude) AS south, min(s.longitude) AS west, max(s.latitude) AS north, max(s.longitude) AS east
FROM site_state AS s JOIN site ON site.id = s.site_id
WHERE CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id;

-- name: clusters
-- The sites within the bounds, grouped in cells of :cell_deg that are square in Web Mercator. Its y is asinh(tan(latitude)),
-- which 0.9999 keeps finite at the poles. A small cluster, or one that no zoom would part, lists its first sites.
SELECT avg(p.latitude) AS latitude, avg(p.longitude) AS longitude, count(*) AS sites,
    count(*) FILTER (WHERE status = 'violation') AS violation, count(*) FILTER (WHERE status = 'unknown') AS unknown,
    count(*) FILTER (WHERE reason = 'not_on_air') AS not_on_air,
    min(p.latitude) AS south, min(p.longitude) AS west, max(p.latitude) AS north, max(p.longitude) AS east,
    CASE WHEN count(*) <= 8 OR :is_max_zoom THEN (array_agg(site.id ORDER BY site.id))[1:20] ELSE '{}' END AS ids
FROM site_state AS p JOIN site_with_status AS site ON site.id = p.site_id
WHERE p.latitude BETWEEN :south AND :north AND p.longitude BETWEEN :west AND :east
    AND (CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id)
GROUP BY floor(p.longitude / :cell_deg), floor(degrees(asinh(tand(p.latitude * 0.9999))) / :cell_deg);

-- name: cluster_members
SELECT site.id, site.code, site.name, site.operator, site.status, site.reason,
    site.id IN (SELECT site_id FROM violation WHERE state = 'confirmed') AS confirmed
FROM site_with_status AS site WHERE site.id = ANY (:ids);
