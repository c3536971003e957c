-- name: totals
-- One row for the whole, one for each region and one for each operator.
SELECT CASE WHEN grouping(s.region) = 0 THEN 'region' WHEN grouping(s.operator) = 0 THEN 'operator' END AS kind,
    coalesce(s.region, s.operator) AS name, count(*) AS sites,
    count(*) FILTER (WHERE s.status = 'compliant') AS compliant,
    count(*) FILTER (WHERE s.status = 'violation') AS violation,
    count(*) FILTER (WHERE s.status = 'unknown') AS unknown,
    coalesce(sum(v.predicted), 0)::bigint AS violations_predicted,
    coalesce(sum(v.confirmed), 0)::bigint AS violations_confirmed,
    coalesce(sum(o.overdue), 0)::bigint AS obligations_overdue,
    coalesce(sum(o.upcoming), 0)::bigint AS obligations_upcoming
FROM site_status AS s
LEFT JOIN (
    SELECT site_id, count(*) FILTER (WHERE state = 'predicted') AS predicted,
        count(*) FILTER (WHERE state = 'confirmed') AS confirmed
    FROM violation WHERE closed_at IS NULL GROUP BY 1
) AS v USING (site_id)
LEFT JOIN (
    SELECT site_id, count(*) FILTER (WHERE due_on < (SELECT registry_today())) AS overdue,
        count(*) FILTER (WHERE due_on >= (SELECT registry_today())) AS upcoming
    FROM obligation WHERE closed_at IS NULL AND due_on <= (SELECT registry_today() + CAST(:days AS int)) GROUP BY 1
) AS o USING (site_id)
WHERE CAST(:operator_id AS bigint) IS NULL OR s.site_id IN (SELECT id FROM site WHERE operator_id = :operator_id)
GROUP BY GROUPING SETS ((), (s.region), (s.operator))
ORDER BY violation DESC, sites DESC, name;

-- name: trend
-- At the end of each earlier day, among the sites that are in the register now.
WITH turns AS (
    SELECT greatest((h.since AT TIME ZONE (SELECT time_zone FROM setting))::date,
            (SELECT registry_today() - CAST(:days AS int))) AS day,
        (h.former_status IS NULL)::int AS arrived,
        (h.status = 'compliant')::int - coalesce(h.former_status = 'compliant', false)::int AS gained
    FROM status_history AS h JOIN site ON site.id = h.site_id
    WHERE CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id
), daily AS (
    SELECT day, sum(arrived) AS arrived, sum(gained) AS gained FROM turns GROUP BY day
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
    count(*) FILTER (WHERE s.status = 'violation') AS violation, count(*) FILTER (WHERE s.status = 'unknown') AS unknown,
    min(p.latitude) AS south, min(p.longitude) AS west, max(p.latitude) AS north, max(p.longitude) AS east,
    CASE WHEN count(*) <= 8 OR :is_closest THEN (array_agg(site.id ORDER BY site.id))[1:20] END AS ids
FROM site_state AS p JOIN site ON site.id = p.site_id JOIN site_status AS s ON s.site_id = p.site_id
WHERE p.latitude BETWEEN :south AND :north AND p.longitude BETWEEN :west AND :east
    AND (CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id)
GROUP BY floor(p.longitude / :cell_deg), floor(degrees(asinh(tand(p.latitude * 0.9999))) / :cell_deg);

-- name: named
SELECT site.id, site.code, site.name, s.operator, s.status,
    site.id IN (SELECT site_id FROM violation WHERE state = 'confirmed') AS confirmed
FROM site JOIN site_status AS s ON s.site_id = site.id WHERE site.id = ANY (:ids);
