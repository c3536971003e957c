-- The sites that are out of a building's reach, which its worst case counts within 50 km.

-- The sites that were on the air when this was the latest site version. A building's result names such a version.
CREATE OR REPLACE FUNCTION sites_on_air(version_id bigint) RETURNS SETOF site_version LANGUAGE sql STABLE AS $$
    SELECT * FROM (SELECT DISTINCT ON (site_id) * FROM site_version WHERE id <= version_id ORDER BY site_id, id DESC) AS latest
    WHERE snapshot IS NOT NULL
$$;

-- The drift area that a tile is in. Tiles are numbered in rows of 144,001 (exposure/model/geodesy.py).
CREATE OR REPLACE FUNCTION drift_area_of(tile bigint) RETURNS bigint LANGUAGE sql IMMUTABLE AS $$
    SELECT tile / 144001 / 8 * 18001 + tile % 144001 / 8
$$;

-- Each drift area with a circle that holds its buildings. No degree is longer than 111,700 m.
CREATE OR REPLACE VIEW drift_circle AS
SELECT id, area, drift, (center(area))[1] AS latitude, (center(area))[0] AS longitude,
    111700 / 2 * sqrt(height(area) ^ 2 + (width(area) * cosd(least(abs((area[0])[1]), abs((area[1])[1])))) ^ 2) AS radius_m
FROM drift_area;

-- The sites that unrouted changes to these sites may leave not proven at a building out of their reach.
--
-- A changed site is taken as wholly new, with the reach of possible_area. Beyond that it gives at most the rule set's
-- relevance, falling as the inverse square. A building matters if routing may have it assessed again, and its worst
-- case may then be over 1. An id may come more than once.
CREATE OR REPLACE FUNCTION sites_touched_from_afar(changed_ids bigint[]) RETURNS SETOF bigint LANGUAGE plpgsql STABLE ROWS 10 AS $$
DECLARE
    search_radius_m CONSTANT float8 := 52000;
BEGIN
    IF cardinality(changed_ids) = 0 THEN
        RETURN;
    END IF;
    -- Too many to add up quickly, so every site that reaches the land around them.
    IF cardinality(changed_ids) > 50 THEN
        RETURN QUERY SELECT site_id FROM site_state WHERE area && (
            SELECT widened(box_around(box(point(longitude, latitude))), search_radius_m) FROM antenna WHERE site_id = ANY (changed_ids));
        RETURN;
    END IF;
    RETURN QUERY
    WITH changed AS MATERIALIZED (
        -- The box takes in the spread of the antennas, so its radius holds about any one of them.
        SELECT a.latitude, a.longitude, greatest(111700 / 2 * height(possible_area(key)), 1) AS reach_m,
            widened(box(point(a.longitude, a.latitude)), search_radius_m) AS area
        FROM unnest(changed_ids) AS key,
            LATERAL (SELECT latitude, longitude FROM antenna WHERE site_id = key AND status <> 'dismantled' LIMIT 1) AS a
    ), risen AS MATERIALIZED (
        SELECT d.id, d.drift, (SELECT (rules #> '{values,relevance,value}')::float8 FROM setting) * sum((c.reach_m / greatest(
            least_distance_m(c.latitude, c.longitude, d.latitude, d.longitude) - d.radius_m, c.reach_m)) ^ 2) AS rise
        FROM changed AS c, LATERAL (SELECT * FROM drift_circle WHERE area && c.area OFFSET 0) AS d
        GROUP BY d.id, d.drift
    )
    SELECT DISTINCT unnest(r.site_ids) FROM risen,
        LATERAL (
            SELECT building_id FROM building_state
            WHERE drift_area_id = risen.id AND drift_limit < risen.drift + risen.rise AND NOT stale OFFSET 0
        ) AS b,
        LATERAL (
            SELECT site_ids FROM building_result
            WHERE building_id = b.building_id AND worst_case + worst_case_margin + risen.rise > 1 OFFSET 0
        ) AS r;
END
$$;
