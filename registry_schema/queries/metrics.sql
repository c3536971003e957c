-- What each Prometheus scrape reads (daemon/metrics.py).

-- name: sites
SELECT coalesce(region, '') AS region, coalesce(operator, '') AS operator, status, reason, count(*) AS sites
FROM site_status GROUP BY 1, 2, 3, 4;

-- name: violations
-- Open violations, and how many of them are new. A difference between scrapes would miss one that opens as another closes.
SELECT coalesce(site.region, '') AS region, coalesce(operator.name, '') AS operator, v.state, count(*) AS open,
    count(*) FILTER (WHERE v.state <> 'cleared' AND v.opened_at > (SELECT registry_now()) - interval '1 hour') AS new
FROM violation AS v LEFT JOIN site ON site.id = v.site_id LEFT JOIN operator ON operator.id = site.operator_id
WHERE v.closed_at IS NULL
GROUP BY 1, 2, 3;

-- name: obligations
SELECT coalesce(region, ''), coalesce(operator.name, ''), kind, overdue::text, sum(count)::bigint
FROM (
    SELECT site.region, site.operator_id, o.kind, o.due_on < (SELECT registry_today()) AS overdue, count(*)
    FROM obligation AS o LEFT JOIN site ON site.id = o.site_id WHERE o.closed_at IS NULL GROUP BY 1, 2, 3, 4
) AS counted LEFT JOIN operator ON operator.id = operator_id
GROUP BY 1, 2, 3, 4;

-- name: verdict_times
-- The histogram of time from change to verdict, with its buckets made cumulative.
SELECT up_to_s, (sum(verdicts) OVER (ORDER BY up_to_s))::bigint AS verdicts, sum(total_s) OVER () AS total_s
FROM verdict_time ORDER BY up_to_s;

-- name: notices
-- Notices that are not delivered, by channel and state. `step_ids` are the history entries that a message is about.
SELECT c.channel, m.state, sum(cardinality(m.step_ids))::bigint
FROM message AS m JOIN contact AS c ON c.id = m.contact_id
WHERE m.state <> 'delivered' AND c.removed_at IS NULL
GROUP BY 1, 2;
