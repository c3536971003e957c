-- The registry's clock. Every recorded time and every deadline goes through it.
CREATE FUNCTION registry_now() RETURNS timestamptz LANGUAGE sql VOLATILE AS 'SELECT clock_timestamp()';

CREATE FUNCTION is_cut(angles_deg float8[], losses_db float8[]) RETURNS boolean LANGUAGE sql IMMUTABLE AS $$
    SELECT coalesce(
        array_ndims(angles_deg) = 1 AND array_ndims(losses_db) = 1 AND min(loss) <= 0.5
        AND bool_and(coalesce(angle > previous AND angle >= 0 AND angle < 360 AND loss BETWEEN 0 AND 1000, false)),
        false)
    FROM (
        SELECT angle, loss, lag(angle, 1, -1::float8) OVER (ORDER BY n) AS previous
        FROM unnest(angles_deg, losses_db) WITH ORDINALITY AS point (angle, loss, n)
    ) AS points
$$;

-- A GeoJSON Polygon or MultiPolygon of closed rings, in degrees, with some extent but no more than the limit.
CREATE FUNCTION is_footprint(shape jsonb, limit_deg float8) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    polygons jsonb := CASE shape ->> 'type'
        WHEN 'Polygon' THEN jsonb_build_array(shape -> 'coordinates')
        WHEN 'MultiPolygon' THEN shape -> 'coordinates' END;
BEGIN
    IF polygons IS NULL
        OR polygons @? 'strict $ ? (@.type() != "array" || @.size() == 0)'
        OR polygons @? 'strict $[*] ? (@.type() != "array" || @.size() == 0)'
        OR polygons @? 'strict $[*][*] ? (@.type() != "array" || @.size() < 4)'
        OR polygons @? 'strict $[*][*][*] ? (@.type() != "array" || @.size() < 2 || @.size() > 3)'
        OR polygons @? 'strict $[*][*][*][*] ? (@.type() != "number")'
        OR polygons @? 'strict $[*][*] ? (@[0][0] != @[last][0] || @[0][1] != @[last][1])'
    THEN
        RETURN false;
    END IF;
    RETURN (
        SELECT max(abs(x)) <= 180 AND max(abs(y)) <= 90 AND max(y) > min(y) AND max(x) > min(x)
            AND max(y) - min(y) <= limit_deg
            AND least(max(x) - min(x), max(around) - min(around)) <= limit_deg
        FROM jsonb_path_query(polygons, 'strict $[*][*][*]') AS corner,
            LATERAL (SELECT (corner -> 0)::float8 AS x, (corner -> 1)::float8 AS y) AS place,
            LATERAL (SELECT CASE WHEN x < 0 THEN x + 360 ELSE x END AS around) AS eastward
    );
END
$$;
