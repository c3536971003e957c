-- name: has_antennas
SELECT EXISTS (SELECT FROM antenna);

-- name: antennas_within
SELECT DISTINCT latitude, longitude FROM antenna WHERE point(longitude, latitude) <@ CAST(:area AS box);

-- name: antenna_places
-- Where the antennas of these sites are, or with no codes those of all, to a twentieth of a degree.
SELECT DISTINCT round(latitude * 20) / 20, round(longitude * 20) / 20 FROM antenna
WHERE CAST(:codes AS text[]) IS NULL
    OR site_id IN (SELECT id FROM site JOIN unnest(CAST(:codes AS text[])) AS given (code) USING (code));

-- name: newest_buildings
-- A corner of each of the last buildings to be added, which the workers may not have placed yet.
SELECT (corner -> 1)::float8, (corner -> 0)::float8
FROM (SELECT footprint FROM building ORDER BY id DESC LIMIT 1000) AS newest,
    jsonb_extract_path(footprint, 'coordinates', '0', '0') AS part,
    LATERAL (SELECT CASE jsonb_typeof(part -> 0) WHEN 'array' THEN part -> 0 ELSE part END) AS first (corner);

-- name: has_buildings_within
SELECT EXISTS (
    SELECT FROM unnest(CAST(:areas AS text[])) AS wanted (area) JOIN building_state ON building_state.area && wanted.area::box
);

-- name: has_terrain_under
SELECT EXISTS (
    SELECT FROM unnest(CAST(:codes AS text[])) AS given (code)
    JOIN site USING (code)
    JOIN antenna ON antenna.site_id = site.id
    JOIN terrain ON terrain.area && box(point(antenna.longitude, antenna.latitude))
);
