-- Each stored protocol keeps its first verdict until a worker has judged it again, which the new engine version brings
-- about. Its codes name the buildings that had them when it was entered.
WITH entry AS (
    SELECT row_id AS protocol_id, id, happened_at FROM change_event WHERE table_name = 'protocol' AND before IS NULL
), named AS (
    SELECT DISTINCT p.id AS protocol_id, reading ->> 'building' AS code
    FROM protocol AS p, jsonb_array_elements(p.readings) AS reading WHERE reading ? 'building'
), found AS (
    SELECT DISTINCT ON (protocol_id, code) protocol_id, code, e.row_id
    FROM named JOIN entry USING (protocol_id)
    JOIN change_event AS e ON e.table_name = 'building' AND e.after ->> 'code' = code AND e.id < entry.id
    ORDER BY protocol_id, code, e.id DESC
), by_protocol AS (
    SELECT protocol_id, jsonb_object_agg(code, row_id) AS building_ids FROM found GROUP BY protocol_id
)
INSERT INTO protocol_verdict (protocol_id, event_id, entered_at, building_ids, valid, faults, remarks, quotient, results)
SELECT p.id, entry.id, entry.happened_at, coalesce(building_ids, '{}'), valid, faults, remarks, quotient, results
FROM protocol AS p JOIN entry ON entry.protocol_id = p.id LEFT JOIN by_protocol ON by_protocol.protocol_id = p.id;

-- Until then, each site's latest valid protocol goes on counting as its complete measurement.
INSERT INTO site_survey (site_id, measured_on, began_at, concurrent_event_ids)
SELECT DISTINCT ON (site_id) site_id, measured_on, least(entered_at, (measured_on + 1)::timestamp AT TIME ZONE time_zone), '{}'
FROM protocol AS p JOIN protocol_verdict ON protocol_id = p.id CROSS JOIN setting
WHERE p.valid AND site_id IS NOT NULL ORDER BY site_id, measured_on DESC, p.id DESC;

INSERT INTO former_outline (event_id, building_id, code, area)
SELECT id, row_id, before ->> 'code', (
    SELECT box(point(min((corner -> 0)::float8), min((corner -> 1)::float8)),
               point(max((corner -> 0)::float8), max((corner -> 1)::float8)))
    FROM jsonb_path_query(before #> '{footprint,coordinates}', 'strict $.** ? (@[0].type() == "number")') AS corner)
FROM change_event
WHERE table_name = 'building' AND handled_at IS NOT NULL AND before IS NOT NULL
    AND (after IS NULL OR after ->> 'status' = 'demolished' OR before -> 'footprint' <> after -> 'footprint');

-- Whatever the stricter rules reopen, or bring forward, has the full time to comply from today. What was due sooner
-- already stays so.
INSERT INTO upgrade_grace (site_id, kind, due_on)
SELECT site.id, kinds.kind, least(
    o.due_on, (registry_now() AT TIME ZONE time_zone)::date + coalesce((rules #>> '{duties,days_to_comply,value}')::int, 30))
FROM site CROSS JOIN setting CROSS JOIN unnest('{measurement,re-evaluation,explanation}'::text[]) AS kinds (kind)
LEFT JOIN obligation AS o ON o.site_id = site.id AND o.kind = kinds.kind AND o.closed_at IS NULL;
