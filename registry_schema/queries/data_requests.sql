-- The request for data (daemon/services/data_requests.py). An answer is one site's, and a roof is also one building's.

-- name: ranked
-- The answers in order, each with the sites that it would prove, its buildings, and its largest doubt of each kind.
-- Answers are ranked on a few figures, and the rest is looked up only for those from :after to :limit.
-- :answers has the answer for each kind of doubt. With :viewer_id, only that operator's sites are named.
WITH unproven AS MATERIALIZED (
    SELECT site_id, building_id, count(*) OVER (PARTITION BY site_id) AS buildings FROM unproven_building
), bearing AS (
    -- Each answer at each building, with each site that the building leaves unproven. A doubt about the distant sites
    -- counts as that site's own. One is always added, since a measurement is open to every site.
    SELECT coalesce(d.site, u.site_id) AS site_id, CAST(:answers AS jsonb) ->> d.kind AS answer, u.building_id,
        u.site_id AS unproven_id, u.buildings, bool_or(d.proves) AS proves, max(d.effect) AS effect
    FROM unproven AS u JOIN building_result AS r USING (building_id),
        jsonb_to_recordset(r.doubts || '{"kind": "distant_sites", "effect": 0, "proves": false}')
            AS d (site bigint, kind text, effect float8, proves boolean)
    WHERE CAST(:operator_id AS bigint) IS NULL
        OR coalesce(d.site, u.site_id) IN (SELECT id FROM site WHERE operator_id = :operator_id)
    GROUP BY 1, 2, 3, 4, 5
), doubtful_heights AS MATERIALIZED (
    -- Only its antennas' heights can prove such a site.
    SELECT site_id FROM site_state WHERE has_doubtful_height
), in_violation AS (
    SELECT site_id FROM violation WHERE closed_at IS NULL AND state <> 'cleared'
), for_site AS (
    SELECT site_id, answer, CASE answer WHEN 'roof' THEN building_id END AS roof_id, unproven_id, max(effect) AS effect,
        count(*) FILTER (WHERE proves) = buildings AND unproven_id NOT IN (TABLE in_violation)
            AND ((answer, site_id) = ('height', unproven_id) OR unproven_id NOT IN (TABLE doubtful_heights)) AS proves,
        array_agg(building_id) AS building_ids
    FROM bearing GROUP BY 1, 2, 3, 4, buildings
    UNION ALL
    SELECT site_id, 'height', NULL, site_id, 0,
        site_id NOT IN (TABLE in_violation) AND site_id NOT IN (SELECT site_id FROM unproven), '{}'
    FROM doubtful_heights JOIN site ON site.id = site_id
    WHERE coalesce(operator_id = :operator_id, CAST(:operator_id AS bigint) IS NULL)
        AND site_id NOT IN (SELECT site_id FROM bearing WHERE answer = 'height' AND site_id = unproven_id)
), answers AS MATERIALIZED (
    SELECT site_id, answer, roof_id, max(effect) AS effect, count(*) AS sites_concerned,
        coalesce(array_agg(unproven_id) FILTER (WHERE proves), '{}') AS proven_ids,
        jsonb_agg(building_ids) AS building_ids
    FROM for_site GROUP BY 1, 2, 3
), models AS MATERIALIZED (
    -- The sites that are asked for pattern files, and name the model of every antenna that has none.
    SELECT site_id, operator_id, array_agg(DISTINCT antenna_model) AS names
    FROM antenna JOIN site ON site.id = site_id
    WHERE site_id IN (SELECT site_id FROM answers WHERE answer = 'pattern_file')
        AND status IN ('active', 'standby') AND pattern IS NULL AND wire_model IS NULL AND service <> 'dish'
    GROUP BY site_id, operator_id HAVING count(antenna_model) = count(*)
), by_models AS (
    SELECT unnest(array_agg(DISTINCT site_id)) AS site_id, 'pattern_file' AS answer, count(DISTINCT proven_id) AS sites_proven
    FROM models JOIN answers USING (site_id) LEFT JOIN unnest(proven_ids) AS proven_id ON true
    WHERE answer = 'pattern_file' GROUP BY operator_id, names
), page AS (
    SELECT answers.*, site.code AS site, site.operator_id, cardinality(proven_ids) AS sites_proven,
        by_models.sites_proven AS sites_proven_by_models,
        row_number() OVER (ORDER BY cardinality(proven_ids) DESC,
            coalesce(by_models.sites_proven, 0) DESC, sites_concerned DESC, effect DESC, site.code, answer, roof_id) AS rank
    FROM answers JOIN site ON site.id = answers.site_id LEFT JOIN by_models USING (site_id, answer)
    WHERE CAST(:site_id AS bigint) IS NULL OR answers.site_id = :site_id
    ORDER BY rank OFFSET :after LIMIT :limit
)
SELECT rank, (SELECT name FROM operator WHERE id = page.operator_id) AS operator, site_id, site, answer, effect,
    sites_proven, sites_proven_by_models, sites_concerned,
    ARRAY(
        SELECT code FROM site WHERE id = ANY (proven_ids) AND (CAST(:viewer_id AS bigint) IS NULL OR operator_id = :viewer_id)
        ORDER BY code
    ) AS proves,
    cardinality(concerned.ids) AS buildings_concerned,
    ARRAY(
        SELECT code FROM building JOIN building_result ON building_id = id WHERE id = ANY (concerned.ids)
        ORDER BY worst_case DESC, code LIMIT :most_buildings
    ) AS buildings,
    (
        SELECT jsonb_agg(doubt ORDER BY doubt -> 'effect' DESC) FROM (
            SELECT DISTINCT ON (doubt -> 'kind') doubt FROM building_result, jsonb_array_elements(doubts) AS doubt
            WHERE building_id = ANY (concerned.ids) AND CAST(:answers AS jsonb) ->> (doubt ->> 'kind') = answer
                AND coalesce((doubt ->> 'site')::bigint = page.site_id, true)
            ORDER BY doubt -> 'kind', doubt -> 'effect' DESC
        ) AS largest
    ) AS doubts
FROM page, LATERAL (
    SELECT ARRAY(SELECT DISTINCT id::bigint FROM jsonb_path_query(building_ids, '$[*][*]') AS id) AS ids OFFSET 0
) AS concerned
ORDER BY rank;
