-- Rough geometry for finding neighbours without PostGIS. A box has longitude as x and latitude as y, in degrees.
-- These functions only pick candidates, and err towards picking too many. The engine measures exactly.

-- A lower bound on the distance in metres between two positions. It is the chord on a sphere of the Earth's least
-- radius of curvature, 6,335,439 m: never more than the distance on WGS 84, and at most 1 % less.
CREATE OR REPLACE FUNCTION least_distance_m(lat1 float8, lon1 float8, lat2 float8, lon2 float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT 2 * 6335439 * sqrt(
        sin(radians(lat2 - lat1) / 2) ^ 2 + cos(radians(lat1)) * cos(radians(lat2)) * sin(radians(lon2 - lon1) / 2) ^ 2)
$$;

-- The box with a margin of at least margin_m all round. It takes in every longitude if it would cross the antimeridian
-- or a pole. 110,574 m is the shortest degree of latitude. area[0] is the north-east corner and area[1] the south-west.
CREATE OR REPLACE FUNCTION widened(area box, margin_m float8) RETURNS box LANGUAGE sql IMMUTABLE STRICT AS $$
    SELECT CASE WHEN west < -180 OR east > 180 THEN box(point(-180, south), point(180, north))
        ELSE box(point(west, south), point(east, north)) END
    FROM (SELECT margin_m / 110574 AS lat_deg) AS lat_margin,
        LATERAL (SELECT greatest((area[1])[1] - lat_deg, -90) AS south, least((area[0])[1] + lat_deg, 90) AS north) AS lat,
        LATERAL (SELECT lat_deg / greatest(cosd(greatest(-south, north)), 1e-12) AS lon_deg) AS lon_margin,
        LATERAL (SELECT (area[1])[0] - lon_deg AS west, (area[0])[0] + lon_deg AS east) AS lon
$$;

-- The bounding box of a GeoJSON polygon or multipolygon.
CREATE OR REPLACE FUNCTION footprint_box(shape jsonb) RETURNS box LANGUAGE sql IMMUTABLE STRICT AS $$
    SELECT box(point(min((corner -> 0)::float8), min((corner -> 1)::float8)),
               point(max((corner -> 0)::float8), max((corner -> 1)::float8)))
    FROM jsonb_path_query(shape -> 'coordinates', 'strict $.** ? (@[0].type() == "number")') AS corner
$$;

-- The bounding box of a group of boxes.
CREATE OR REPLACE AGGREGATE box_around(box) (SFUNC = bound_box, STYPE = box);
