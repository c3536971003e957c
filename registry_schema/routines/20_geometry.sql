-- The chord on a sphere of the Earth's least radius of curvature: never more than the distance on WGS 84, and at most
-- 1 % less. It picks candidates; the engine measures.
CREATE OR REPLACE FUNCTION least_distance_m(lat1 float8, lon1 float8, lat2 float8, lon2 float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT 2 * 6335439 * sqrt(
        sin(radians(lat2 - lat1) / 2) ^ 2 + cos(radians(lat1)) * cos(radians(lat2)) * sin(radians(lon2 - lon1) / 2) ^ 2)
$$;

-- The box with a margin all round; every longitude if that crosses the antimeridian or a pole.
CREATE OR REPLACE FUNCTION widened(area box, margin_m float8) RETURNS box LANGUAGE sql IMMUTABLE STRICT AS $$
    SELECT CASE WHEN west < -180 OR east > 180 THEN box(point(-180, south), point(180, north))
        ELSE box(point(west, south), point(east, north)) END
    FROM (SELECT margin_m / 110574 AS rise) AS margin,
        LATERAL (SELECT greatest((area[1])[1] - rise, -90) AS south, least((area[0])[1] + rise, 90) AS north) AS lat,
        LATERAL (SELECT rise / greatest(cosd(greatest(-south, north)), 1e-12) AS run) AS stretch,
        LATERAL (SELECT (area[1])[0] - run AS west, (area[0])[0] + run AS east) AS lon
$$;

CREATE OR REPLACE FUNCTION footprint_box(shape jsonb) RETURNS box LANGUAGE sql IMMUTABLE STRICT AS $$
    SELECT box(point(min((corner -> 0)::float8), min((corner -> 1)::float8)),
               point(max((corner -> 0)::float8), max((corner -> 1)::float8)))
    FROM jsonb_path_query(shape -> 'coordinates', 'strict $.** ? (@[0].type() == "number")') AS corner
$$;

CREATE OR REPLACE AGGREGATE box_around(box) (SFUNC = bound_box, STYPE = box);
