-- Measured against predicted, for `daemon/services/accuracy.py`. With :operator_id, only that operator's protocols count.

-- name: points
-- Each reading. `left_out` says why it cannot be compared with a prediction.
WITH own AS MATERIALIZED (
    SELECT p.id, p.code, coalesce(site.code, last_site_code(p.site_id)) AS site
    FROM protocol AS p CROSS JOIN present_site(p.site_id) AS key LEFT JOIN site ON site.id = key
    WHERE CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id
), at_lower_limit AS MATERIALIZED (
    -- Some meters show their lower limit for any weaker field. These are the points with no value above it.
    SELECT id AS protocol_id, point FROM own JOIN protocol USING (id), LATERAL (
        SELECT jsonb_path_query(readings, '$[*] ? (@.values[*] == @.lower_limit).point') #>> '{}'
        EXCEPT
        SELECT jsonb_path_query(readings, '$[*] ? (@.values[*] > @.lower_limit || !exists(@.lower_limit) && @.values[*] > 0).point') #>> '{}'
    ) AS found (point)
    WHERE readings @? '$[*] ? (@.values[*] == @.lower_limit)'
)
SELECT own.site, own.code AS protocol, m.point, m.measured_on, m.quotient AS measured, m.predicted, m.worst_case,
    m.shown > m.worst_case IS TRUE AS above_worst_case, CASE
        WHEN NOT m.is_sound THEN 'not_certified'
        WHEN (m.details ->> 'is_calculated')::boolean THEN 'calculation_governs'
        WHEN m.shown = 0 OR is_upper_bound(m) OR low.point IS NOT NULL THEN 'upper_bound'
        WHEN m.predicted > 0 IS NOT TRUE THEN 'no_prediction'
    END AS left_out
FROM own JOIN measured_point AS m ON m.protocol_id = own.id LEFT JOIN at_lower_limit AS low USING (protocol_id, point)
ORDER BY m.protocol_id, m.id;

-- name: above_worst_case
-- The readings that surely are above their worst case: those still to be explained first, then the furthest above.
SELECT * FROM (
    SELECT row_number() OVER (ORDER BY is_owed DESC, m.worst_case / m.shown, m.protocol_id, m.point, m.storey) AS rank,
        count(*) OVER () AS total, count(*) FILTER (WHERE is_owed) OVER () AS total_owed,
        site.id AS site_id, p.site_id AS measured_site_id, site.code, p.id AS protocol_id, p.code AS protocol, m.point,
        (m.details ->> 'measured_building_id')::bigint AS measured_building_id, m.storey, m.measured_on, m.shown AS measured,
        m.predicted, m.worst_case, CASE WHEN is_owed THEN 'owed' WHEN m.is_unexplained THEN 'accepted' ELSE 'not_needed' END AS explanation
    FROM measured_point AS m JOIN protocol AS p ON p.id = m.protocol_id
    CROSS JOIN present_site(p.site_id) AS key LEFT JOIN site ON site.id = key,
        LATERAL (SELECT m.is_unexplained AND p.id IN (SELECT protocol_id FROM unexplained_protocol)) AS duty (is_owed)
    WHERE m.shown > m.worst_case AND (CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id)
) AS ranked, LATERAL (
    SELECT coalesce(code, last_site_code(measured_site_id)) AS site, place_name(present_building(measured_building_id)) AS building
) AS named
WHERE rank > :after ORDER BY rank LIMIT :limit;
