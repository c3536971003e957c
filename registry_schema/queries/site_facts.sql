-- The inputs from which obligations are worked out (workers/compliance/site_facts.py).
-- A site's history is that of every row that has stood for it, which `lineage` gives.

-- name: related
SELECT unnest(lineage('site', key, true)) FROM unnest(CAST(:ids AS bigint[])) AS key
WHERE EXISTS (SELECT FROM succession WHERE table_name = 'site' AND former_id = key OFFSET 0)
    OR EXISTS (SELECT FROM succession WHERE table_name = 'site' AND present_id = key OFFSET 0);

-- name: facts
-- The columns of `SiteFacts` for each of these sites, and the successions to it that are in doubt.
WITH unexplained AS MATERIALIZED (
    SELECT protocol_id, present_site(site_id) AS site_id, code, measured_on, event_id FROM unexplained_protocol
    WHERE site_id = ANY (ARRAY(SELECT unnest(lineage('site', key, true)) FROM unnest(CAST(:ids AS bigint[])) AS key))
)
SELECT key AS id, coalesce(site.code, '') AS code, array_remove(own.ids, key) AS former_ids,
    ARRAY(SELECT DISTINCT service FROM antenna WHERE site_id = key AND status IN ('active', 'standby')) AS services,
    stated.measured_on AS last_measured_on, stated.event_id AS measuring_event_id, stated.batch AS measuring_batch,
    (SELECT to_jsonb(s.*) FROM site_survey AS s WHERE site_id = ANY (own.ids) ORDER BY began_at DESC LIMIT 1) AS survey,
    (on_air.happened_at AT TIME ZONE time_zone)::date AS on_air_on, on_air.id AS on_air_event_id,
    (unproven.since AT TIME ZONE time_zone)::date AS unproven_on, unproven.event_id AS unproven_event_id,
    permit.id AS permit_event_id, permit.after AS permit, permit.happened_at AS permitted_at, approved_zones.growth,
    (
        SELECT baseline FROM unnest(own.ids) AS row_key, LATERAL (
            SELECT id, baseline FROM change_event WHERE site_id = row_key AND table_name = 'antenna' ORDER BY id LIMIT 1
        ) AS first ORDER BY id LIMIT 1
    ) AS baseline,
    (
        SELECT jsonb_agg(earlier) FROM (
            SELECT reason ->> 'trigger' AS trigger, reason ->> 'building' AS building, reason ->> 'on' AS "on",
                max(happened_at) AS given_at
            FROM step, jsonb_array_elements(facts -> 'reasons') AS reason
            WHERE site_id = ANY (own.ids) AND kind IN ('obligation.opened', 'obligation.amended')
                AND reason ->> 'trigger' IN ('near_zone', 'zones_outgrown')
            GROUP BY 1, 2, 3
        ) AS earlier
    ) AS earlier_reasons,
    (
        SELECT jsonb_agg(jsonb_build_object('code', code, 'measured_on', measured_on, 'event_id', event_id) ORDER BY protocol_id)
        FROM unexplained WHERE site_id = key
    ) AS unexplained,
    (
        SELECT jsonb_object_agg(kind, due_on)
        FROM (SELECT kind, min(due_on) AS due_on FROM upgrade_grace WHERE site_id = ANY (own.ids) GROUP BY kind) AS grace
    ) AS grace,
    ARRAY(
        SELECT jsonb_build_object('former_id', s.former_id, 'arrival', jsonb_build_object(
            'id', e.id, 'batch', e.batch, 'subject', e.table_name, 'actor', e.actor, 'happened_at', e.happened_at))
        FROM standing_succession AS s JOIN change_event AS e ON e.id = s.event_id
        WHERE s.table_name = 'site' AND s.present_id = ANY (own.ids) AND NOT s.is_same
    ) AS doubtful_links
FROM unnest(CAST(:ids AS bigint[])) AS key CROSS JOIN setting CROSS JOIN lineage('site', key) AS own (ids)
LEFT JOIN site ON site.id = key
LEFT JOIN approved_zones ON approved_zones.site_id = key
-- A site that has left the air is no longer unproven, but it was never proven either.
LEFT JOIN unproven_site AS unproven ON unproven.site_id = key AND (unproven.is_open OR NOT :existing_only AND proven_at IS NULL)
LEFT JOIN LATERAL stated_measurement(own.ids) AS stated ON true
LEFT JOIN LATERAL (
    SELECT first.* FROM unnest(own.ids) AS row_key, LATERAL (
        SELECT id, happened_at FROM change_event
        WHERE site_id = row_key AND table_name = 'antenna' AND after ->> 'status' IN ('active', 'standby') ORDER BY id LIMIT 1
    ) AS first ORDER BY id LIMIT 1
) AS on_air ON true
LEFT JOIN LATERAL (
    SELECT last.* FROM unnest(own.ids) AS row_key, LATERAL (
        SELECT id, after, happened_at FROM change_event WHERE site_id = row_key AND table_name = 'permit' ORDER BY id DESC LIMIT 1
    ) AS last ORDER BY id DESC LIMIT 1
) AS permit ON true
WHERE site.id IS NOT NULL OR NOT :existing_only;

-- name: changes
-- The columns of `Change`, for each event that may oblige a site: its antennas' changes, its declarations, and buildings
-- nearby or short of its far zone. :row_ids has each row of each site, and :site_ids that site beside it.
WITH own (site_id, row_id) AS (
    SELECT * FROM unnest(CAST(:site_ids AS bigint[]), CAST(:row_ids AS bigint[]))
), edited AS (
    SELECT DISTINCT own.site_id, e.id, e.batch FROM own, LATERAL (
        SELECT id, batch FROM change_event WHERE site_id = own.row_id AND table_name = 'antenna' AND NOT baseline
        UNION ALL
        SELECT id, batch FROM change_event WHERE former_site_id = own.row_id AND table_name = 'antenna'
    ) AS e
), first_edit AS (
    SELECT DISTINCT ON (site_id) * FROM edited ORDER BY site_id, id
), relevant (site_id, id, subject, level, building_id) AS (
    SELECT site_id, id, NULL, NULL::float8, NULL::bigint FROM edited
    UNION ALL
    -- A baseline may load again what has been deleted, so those after the first edit are wanted too.
    SELECT own.site_id, e.id, NULL, NULL, NULL FROM own JOIN first_edit USING (site_id), LATERAL (
        SELECT id FROM change_event
        WHERE site_id = own.row_id AND table_name = 'antenna' AND baseline AND (id > first_edit.id OR batch = first_edit.batch) OFFSET 0
    ) AS e
    UNION ALL
    SELECT own.site_id, e.id, NULL, NULL, NULL
    FROM own, LATERAL (SELECT id FROM change_event WHERE site_id = own.row_id AND table_name = 'declaration' OFFSET 0) AS e
    UNION ALL
    SELECT own.site_id, event_id, NULL, max(share), present_building(building_id)
    FROM own JOIN nearby_building AS n ON n.site_id = own.row_id GROUP BY own.site_id, event_id, building_id
    UNION ALL
    SELECT site_id, event_id, kind, quotient, building_id FROM finding WHERE site_id = ANY (:site_ids) AND kind = 'near_zone'
)
SELECT r.site_id AS of_site, e.id, e.batch, e.happened_at, coalesce(r.building_id, e.row_id) AS row_id, e.alters_field,
    e.baseline AND e.table_name = 'antenna' AS baseline,
    -- A finding leaves out its event's rows: they may hold a whole rule set, and there may be thousands of findings.
    CASE WHEN r.subject IS NULL THEN e.before END AS before, CASE WHEN r.subject IS NULL THEN e.after END AS after,
    CASE WHEN r.subject IS NOT NULL AND e.site_id <> r.site_id THEN 'a neighbour' ELSE e.actor END AS actor,
    coalesce(r.subject, e.table_name) AS subject, r.level, b.code AS building,
    coalesce(e.after ->> 'kind', '') = 'background_survey' AND EXISTS (
        SELECT FROM own JOIN protocol AS p ON p.site_id = own.row_id JOIN protocol_verdict AS v ON v.protocol_id = p.id
        JOIN measured_point AS m USING (protocol_id)
        WHERE own.site_id = r.site_id AND m.can_settle
            AND NOT jsonb_path_exists(v.sites, '$[*] ? (@.is_measured == true).frequencies[*]')
            AND (m.began_at > e.happened_at OR m.measured_on > (e.after ->> 'declared_on')::date)
    ) AS is_met,
    b.id IS NULL OR b.status = 'planned' OR r.subject IS NULL AND e.after ->> 'status' = 'planned' OR EXISTS (
        SELECT FROM own JOIN protocol AS p ON p.site_id = own.row_id JOIN protocol_verdict AS v ON v.protocol_id = p.id
        WHERE own.site_id = r.site_id AND (v.rules IS NULL OR EXISTS (
            SELECT FROM measured_point AS m
            WHERE m.protocol_id = p.id AND m.building_id = b.id AND m.can_settle AND m.began_at > e.happened_at
                AND (m.storey IS NOT NULL OR m.details ->> 'level' IS NULL)))
    ) AS is_read
FROM relevant AS r JOIN change_event AS e USING (id) LEFT JOIN building AS b ON b.id = r.building_id
WHERE r.building_id IS NULL OR NOT e.baseline AND b.status <> 'demolished'
ORDER BY e.id, b.code;

-- name: replaced_files
-- The same for each change of a pattern or a wire model that one of a site's antennas used at the time. One that is no
-- longer used has no present version.
WITH own (site_id, row_id) AS (
    SELECT * FROM unnest(CAST(:site_ids AS bigint[]), CAST(:row_ids AS bigint[]))
), used AS (
    SELECT DISTINCT ON (a.site_id, file.table_name, file.name) a.*, file.table_name, file.name,
        bool_or(a.gain_dbi IS NULL AND a.power_w IS NOT NULL) OVER (PARTITION BY a.site_id, file.name) AS needs_gain
    FROM (
        SELECT site_id, code, service, status, gain_dbi, power_w, pattern, wire_model, true AS is_present
        FROM antenna WHERE site_id = ANY (:site_ids)
        UNION ALL
        SELECT own.site_id, former.*, false FROM own JOIN change_event AS e ON e.site_id = own.row_id, jsonb_to_record(e.before)
            AS former (code text, service text, status text, gain_dbi float8, power_w float8, pattern text, wire_model text)
        WHERE e.table_name = 'antenna' AND e.before IS NOT NULL
    ) AS a, LATERAL (VALUES ('pattern', a.pattern), ('wire_model', a.wire_model)) AS file (table_name, name)
    WHERE a.status IN ('active', 'standby') AND file.name IS NOT NULL
    ORDER BY a.site_id, file.table_name, file.name, NOT a.is_present, a.service = 'cellular', a.code
)
SELECT used.site_id AS of_site, e.id, e.batch, e.happened_at, e.actor, 'pattern' AS subject, jsonb_build_object(
    'name', used.name, 'antenna', used.code, 'service', used.service,
    'before', file_version(e.before, needs_gain), 'after', file_version(e.after, needs_gain),
    'present', file_version(CASE WHEN NOT used.is_present THEN NULL
        WHEN used.table_name = 'pattern' THEN (SELECT to_jsonb(p.*) FROM pattern AS p WHERE used.name IN (name, stem) ORDER BY name <> used.name LIMIT 1)
        ELSE (SELECT to_jsonb(w.*) FROM wire_model AS w WHERE used.name IN (name, stem) ORDER BY name <> used.name LIMIT 1)
    END, needs_gain)) AS replacement
FROM used, LATERAL (
    SELECT * FROM change_event
    WHERE table_name IN ('pattern', 'wire_model') AND before IS NOT NULL AND before ->> 'stem' = ANY (file_stems(used.name)) OFFSET 0
) AS e
WHERE e.table_name = used.table_name AND used.name IN (e.before ->> 'name', e.before ->> 'stem') AND EXISTS (
    SELECT FROM own JOIN change_event AS earlier ON earlier.site_id = own.row_id
    WHERE own.site_id = used.site_id AND earlier.table_name = 'antenna' AND earlier.id < e.id
        AND earlier.after ->> used.table_name = used.name AND earlier.after ->> 'status' IN ('active', 'standby'));
