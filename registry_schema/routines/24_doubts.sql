-- A building's stored doubts as they are shown: with each site's code in place of its id, and never null.
-- A doubt about a site that has since been removed is left out. With only_operator, so is one about another's site.
CREATE OR REPLACE FUNCTION named_doubts(stored jsonb, only_operator text DEFAULT NULL) RETURNS jsonb
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT coalesce(jsonb_agg(doubt || jsonb_build_object('site', site.code) ORDER BY position), '[]')
    FROM jsonb_array_elements(stored) WITH ORDINALITY AS doubts (doubt, position)
    LEFT JOIN LATERAL (
        -- The limit keeps this a look-up by id. Otherwise the planner may read every site for each building.
        SELECT code FROM site WHERE id = (doubt ->> 'site')::bigint
            AND (only_operator IS NULL OR operator_id = (SELECT id FROM operator WHERE name = only_operator))
        LIMIT 1
    ) AS site ON true
    WHERE doubt ->> 'site' IS NULL OR site.code IS NOT NULL
$$;
