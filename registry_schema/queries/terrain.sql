-- name: any
SELECT EXISTS (SELECT FROM terrain);

-- name: within
SELECT name, west, south, east, north, width, elevations FROM terrain
WHERE id IN (SELECT id FROM unnest(CAST(:areas AS text[])) AS wanted (area) JOIN terrain ON terrain.area && wanted.area::box);

-- name: drop_parts_from
DELETE FROM terrain WHERE name = :name AND part >= :part;
