-- Each row is something missing or doubled. None of this uses the product's own queries.
WITH live (table_name, row_id, content) AS (
    SELECT 'site', id, to_jsonb(site.*) FROM site
    UNION ALL SELECT 'antenna', id, to_jsonb(antenna.*) FROM antenna
    UNION ALL SELECT 'building', id, to_jsonb(building.*) FROM building
), chain AS (
    SELECT *, lag(after) OVER own AS previous, lead(id) OVER own IS NULL AS is_last
    FROM change_event WHERE table_name IN ('site', 'antenna', 'building') AND before -> 'parked' IS NULL
    WINDOW own AS (PARTITION BY table_name, row_id ORDER BY id)
), expected (kind, key) AS (
    SELECT 'violation.predicted', id FROM violation
    UNION ALL SELECT 'violation.resolved', id FROM violation WHERE closed_at IS NOT NULL
    UNION ALL SELECT 'obligation.closed', id FROM obligation WHERE closed_at IS NOT NULL
), recorded (kind, key) AS (
    SELECT kind, coalesce(facts -> 'violation_id', facts -> 'obligation_id')::bigint FROM step
    WHERE kind LIKE 'violation.%' OR kind = 'obligation.closed'
), required (contact_id, step_id) AS (
    SELECT contact.id, step.id FROM contact, step
    WHERE kind LIKE 'violation.%' OR kind IN ('obligation.opened', 'obligation.nearly_due', 'obligation.overdue')
        OR kind LIKE CASE WHEN contact.operator_id IS NULL THEN 'antenna.%' ELSE 'roof.restricted' END
        OR kind = 'succession.doubtful' AND contact.operator_id IS NULL
), sent (contact_id, step_id) AS (
    SELECT contact_id, unnest(step_ids) FROM message WHERE state = 'delivered'
)
SELECT 'event not handled', id::text FROM change_event WHERE handled_at IS NULL
UNION ALL
SELECT 'change missing before event', id::text FROM chain WHERE before IS DISTINCT FROM previous
UNION ALL
SELECT 'row differs from its last event', table_name || row_id
FROM live FULL JOIN (SELECT * FROM chain WHERE is_last) AS last USING (table_name, row_id)
WHERE content IS DISTINCT FROM after
UNION ALL
SELECT 'history entry missing', extra::text FROM (TABLE expected EXCEPT ALL TABLE recorded) AS extra
UNION ALL
SELECT 'history entry doubled', extra::text FROM (TABLE recorded EXCEPT ALL TABLE expected) AS extra
UNION ALL
SELECT 'obligation opened with no history entry', id::text FROM obligation AS o
WHERE EXISTS (SELECT FROM jsonb_array_elements(reasons) AS reason WHERE reason ->> 'event_id' IS NOT NULL
        AND reason ->> 'trigger' <> 'routine')
    AND id NOT IN (SELECT (facts -> 'obligation_id')::bigint FROM step WHERE kind = 'obligation.opened')
UNION ALL
SELECT 'regulator not asked about a match in doubt', id::text FROM succession WHERE table_name = 'site' AND NOT is_certain
    AND id NOT IN (SELECT (facts -> 'succession_id')::bigint FROM step WHERE kind = 'succession.doubtful')
UNION ALL
SELECT 'recorded twice', min(id)::text FROM step
WHERE kind IN ('obligation.opened', 'obligation.nearly_due', 'obligation.overdue', 'antenna.dismantled', 'succession.doubtful')
GROUP BY site_id, kind, event_id, facts HAVING count(*) > 1
UNION ALL
SELECT 'change of power not reported once', e.id::text
FROM change_event AS e LEFT JOIN step ON event_id = e.id AND kind = 'antenna.power_changed'
WHERE table_name = 'antenna' AND before ->> 'status' IN ('active', 'standby') AND before -> 'power_w' <> after -> 'power_w'
GROUP BY e.id HAVING count(step.id) <> 1
UNION ALL
SELECT 'notice missing', extra::text FROM (TABLE required EXCEPT ALL TABLE sent) AS extra
UNION ALL
SELECT 'notice doubled', extra::text FROM (TABLE sent EXCEPT ALL TABLE required) AS extra;
