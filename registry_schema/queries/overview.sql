-- name: totals
-- One row for the whole, one for each region and one for each operator.
WITH parts (region, operator, what, count) AS (
    SELECT region, operator, status, count(*) FROM site_status GROUP BY 1, 2, 3
    UNION ALL
    SELECT region, operator.name, what, count FROM (
        SELECT site.region, site.operator_id, v.state AS what, count(*)
        FROM violation AS v JOIN site ON site.id = v.site_id WHERE v.closed_at IS NULL GROUP BY 1, 2, 3
        UNION ALL
        SELECT site.region, site.operator_id, CASE WHEN due_on < (SELECT registry_today()) THEN 'overdue' ELSE 'upcoming' END, count(*)
        FROM obligation AS o JOIN site ON site.id = o.site_id
        WHERE closed_at IS NULL AND due_on <= (SELECT registry_today() + CAST(:days AS int)) GROUP BY 1, 2, 3
    ) AS counted LEFT JOIN operator ON operator.id = operator_id
)
SELECT CASE WHEN grouping(region) = 0 THEN 'region' WHEN grouping(operator) = 0 THEN 'operator' END AS kind,
    coalesce(region, operator) AS name,
    coalesce(sum(count) FILTER (WHERE what IN ('compliant', 'violation', 'unknown')), 0)::bigint AS sites,
    coalesce(sum(count) FILTER (WHERE what = 'compliant'), 0)::bigint AS compliant,
    coalesce(sum(count) FILTER (WHERE what = 'violation'), 0)::bigint AS violation,
    coalesce(sum(count) FILTER (WHERE what = 'unknown'), 0)::bigint AS unknown,
    coalesce(sum(count) FILTER (WHERE what = 'predicted'), 0)::bigint AS violations_predicted,
    coalesce(sum(count) FILTER (WHERE what = 'confirmed'), 0)::bigint AS violations_confirmed,
    coalesce(sum(count) FILTER (WHERE what = 'overdue'), 0)::bigint AS obligations_overdue,
    coalesce(sum(count) FILTER (WHERE what = 'upcoming'), 0)::bigint AS obligations_upcoming
FROM parts
WHERE CAST(:operator_id AS bigint) IS NULL OR operator = (SELECT name FROM operator WHERE id = :operator_id)
GROUP BY GROUPING SETS ((), (region), (operator))
ORDER BY violation DESC, sites DESC, name;

-- name: trend
-- At the end of each earlier day, among the sites that are in the register now.
WITH turns AS (
    SELECT width_bucket(h.since, ARRAY(
            SELECT (registry_today() - n)::timestamp AT TIME ZONE time_zone
            FROM setting, generate_series(CAST(:days AS int) - 1, 0, -1) AS n ORDER BY 1)) AS days_in,
        count(*) FILTER (WHERE h.former_status IS NULL) AS arrived,
        count(*) FILTER (WHERE h.status = 'compliant') - count(*) FILTER (WHERE h.former_status = 'compliant') AS gained
    FROM status_history AS h JOIN site ON site.id = h.site_id
    WHERE CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id
    GROUP BY 1
), daily AS (
    SELECT registry_today() - CAST(:days AS int) + days_in AS day, arrived, gained FROM turns
)
SELECT * FROM (
    SELECT calendar.day, (sum(arrived) OVER so_far)::bigint AS sites, (sum(gained) OVER so_far)::bigint AS compliant
    FROM (SELECT registry_today() - n AS day FROM generate_series(1, CAST(:days AS int)) AS n) AS calendar
    LEFT JOIN daily USING (day)
    WINDOW so_far AS (ORDER BY calendar.day)
) AS counted WHERE sites > 0 ORDER BY day;

-- name: extent
SELECT min(s.latitude) AS south, min(s.longitude) AS west, max(s.latitude) AS north, max(s.longitude) AS east
FROM site_state AS s JOIN site ON site.id = s.site_id
WHERE CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id;

-- name: clusters
SELECT avg(p.latitude) AS latitude, avg(p.longitude) AS longitude, count(*) AS sites,
    count(*) FILTER (WHERE status = 'violation') AS violation, count(*) FILTER (WHERE status = 'unknown') AS unknown,
    min(p.latitude) AS south, min(p.longitude) AS west, max(p.latitude) AS north, max(p.longitude) AS east,
    CASE WHEN count(*) <= 8 OR :is_closest THEN (array_agg(site.id ORDER BY site.id))[1:20] END AS ids
FROM site_state AS p JOIN site_with_status AS site ON site.id = p.site_id
WHERE p.latitude BETWEEN :south AND :north AND p.longitude BETWEEN :west AND :east
    AND (CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id)
GROUP BY floor(p.longitude / :cell_deg), floor(degrees(asinh(tand(p.latitude * 0.9999))) / :cell_deg);

-- name: named
SELECT site.id, site.code, site.name, site.operator, site.status,
    site.id IN (SELECT site_id FROM violation WHERE state = 'confirmed') AS confirmed
FROM site_with_status AS site WHERE site.id = ANY (:ids);
