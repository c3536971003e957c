-- Which rows stand for the same site or the same building. Routing finds the successions (workers/identity).
--
-- Most rows have none, so each function looks for one before it searches. Their plans are cached, as they are called
-- for every site of a large import.

-- The successions that the regulator has not denied. One that is not `is_same` is in doubt.
CREATE OR REPLACE VIEW standing_succession AS
SELECT s.id, s.table_name, s.former_id, s.present_id, s.event_id, s.is_certain OR latest.kind IS NOT NULL AS is_same
FROM succession AS s
LEFT JOIN LATERAL (SELECT kind FROM decision WHERE succession_id = s.id ORDER BY id DESC LIMIT 1) AS latest ON true
WHERE latest.kind IS DISTINCT FROM 'different';

-- The ids of all the rows that are the same site, or building, as this one. With doubtful_too, also those that may be.
CREATE OR REPLACE FUNCTION lineage(of_table text, key bigint, doubtful_too boolean DEFAULT false) RETURNS bigint[]
LANGUAGE plpgsql STABLE STRICT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM succession WHERE table_name = of_table AND former_id = key)
        AND NOT EXISTS (SELECT FROM succession WHERE table_name = of_table AND present_id = key) THEN
        RETURN ARRAY[key];
    END IF;
    RETURN ARRAY(
        WITH RECURSIVE reached (id) AS (
            SELECT key
            UNION
            SELECT other.id FROM reached, LATERAL (
                SELECT present_id, is_same FROM standing_succession WHERE table_name = of_table AND former_id = reached.id
                UNION ALL
                SELECT former_id, is_same FROM standing_succession WHERE table_name = of_table AND present_id = reached.id
            ) AS other (id, is_same)
            WHERE is_same OR doubtful_too
        )
        SELECT id FROM reached ORDER BY id);
END
$$;

-- The site that answers for what was measured of this one: itself while it is on the air, and otherwise its successor.
CREATE OR REPLACE FUNCTION present_site(key bigint) RETURNS bigint
LANGUAGE plpgsql STABLE STRICT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN RETURN (
    WITH RECURSIVE reached (id, is_same) AS (
        SELECT key, true
        UNION
        SELECT other.id, reached.is_same AND other.is_same FROM reached, LATERAL (
            SELECT present_id, is_same FROM standing_succession WHERE table_name = 'site' AND former_id = reached.id
            UNION ALL
            SELECT former_id, true FROM standing_succession WHERE table_name = 'site' AND present_id = reached.id AND is_same
        ) AS other (id, is_same)
        WHERE NOT EXISTS (SELECT FROM site_state WHERE site_id = reached.id AND NOT is_off_air)
    )
    SELECT id FROM reached LEFT JOIN site_state ON site_id = id ORDER BY is_off_air NULLS LAST, is_same DESC, id DESC LIMIT 1);
END
$$;

-- All the sites that answer for a reading of this one: its present site, and each on the air that has taken over some
-- of its equipment since the reading, or may have. So a sector that is split off does not leave its violation behind.
CREATE OR REPLACE FUNCTION answering_sites(key bigint, read_at timestamptz) RETURNS bigint[] LANGUAGE sql STABLE AS $$
    WITH RECURSIVE reached (id) AS (
        SELECT unnest(lineage('site', key))
        UNION
        SELECT unnest(lineage('site', s.present_id))
        FROM reached JOIN standing_succession AS s ON s.table_name = 'site' AND s.former_id = reached.id
        WHERE (SELECT happened_at FROM change_event WHERE id = s.event_id) > read_at
    )
    SELECT ARRAY(SELECT present_site(key) UNION SELECT id FROM reached JOIN site_state ON site_id = id WHERE NOT is_off_air ORDER BY 1)
$$;

-- The building that stands where this one was measured. Of two rows for one building, that is the newer.
CREATE OR REPLACE FUNCTION present_building(key bigint) RETURNS bigint
LANGUAGE plpgsql STABLE STRICT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM succession WHERE table_name = 'building' AND former_id = key) THEN
        RETURN key;
    END IF;
    RETURN (
        WITH RECURSIVE reached (id, is_same) AS (
            SELECT key, true
            UNION
            SELECT s.present_id, reached.is_same AND s.is_same
            FROM reached JOIN standing_succession AS s ON s.table_name = 'building' AND s.former_id = reached.id
            WHERE s.is_same OR NOT EXISTS (SELECT FROM building_state WHERE building_id = reached.id)
        )
        SELECT id FROM reached LEFT JOIN building_state ON building_id = id
        ORDER BY building_id IS NULL, is_same DESC, id DESC LIMIT 1);
END
$$;

-- The stems that the pattern or wire model may have which an antenna calls by this name.
CREATE OR REPLACE FUNCTION file_stems(name text) RETURNS text[] LANGUAGE sql IMMUTABLE AS $$
    SELECT ARRAY[name, regexp_replace(name, '\.[A-Za-z][A-Za-z0-9]{0,4}$', '')]
$$;

-- The code that a site has, or had when it was deleted; and likewise its operator.
CREATE OR REPLACE FUNCTION last_site_code(key bigint) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT coalesce(after, before) ->> 'code' FROM change_event WHERE site_id = key AND table_name = 'site' ORDER BY id DESC LIMIT 1
$$;
CREATE OR REPLACE FUNCTION last_operator_id(key bigint) RETURNS bigint LANGUAGE sql STABLE AS $$
    SELECT (coalesce(after, before) ->> 'operator_id')::bigint FROM change_event
    WHERE site_id = key AND table_name = 'site' ORDER BY id DESC LIMIT 1
$$;

-- What tells one version of a pattern or a wire model from another, from its row as JSON. The name does not.
CREATE OR REPLACE FUNCTION file_version(content jsonb, with_gain boolean) RETURNS jsonb LANGUAGE sql IMMUTABLE STRICT AS $$
    SELECT jsonb_build_object('shape', md5((content - '{id,name,stem,gain_dbi}'::text[])::text),
        'gain_dbi', CASE WHEN with_gain THEN content -> 'gain_dbi' END)
$$;
