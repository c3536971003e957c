-- The sites that are out of a building's reach, which its worst case counts within 50 km.

-- The sites that were on the air when this was the latest site version. A building's result names such a version.
CREATE OR REPLACE FUNCTION sites_on_air(version_id bigint) RETURNS SETOF site_version LANGUAGE sql STABLE AS $$
    SELECT * FROM (SELECT DISTINCT ON (site_id) * FROM site_version WHERE id <= version_id ORDER BY site_id, id DESC) AS latest
    WHERE snapshot IS NOT NULL
$$;
