-- Fixed probes, their samples, and the hours that are due to be filed as protocols.

-- name: listing
SELECT p.name, coalesce(site.code, p.details ->> 'site') AS site,
    coalesce(building.code, p.details ->> 'building') AS building, p.details, p.lower_limit_v_m,
    p.token_digest IS NOT NULL AS has_token, p.problem,
    (SELECT max(taken_at) FROM probe_sample WHERE probe_id = p.id) AS last_sample_at
FROM probe AS p LEFT JOIN site ON site.id = p.site_id LEFT JOIN building ON building.id = p.building_id
ORDER BY p.name;

-- name: add_samples
-- Stores the samples that are new, and counts them. Each hour with a window that they may change becomes due: one that
-- begins up to :reach earlier.
WITH added AS (
    INSERT INTO probe_sample (probe_id, taken_at, total_v_m, repeat)
    SELECT :probe_id, taken_at, total_v_m, row_number() OVER (PARTITION BY taken_at, total_v_m)
    FROM unnest(CAST(:times AS timestamptz[]), CAST(:levels AS float8[])) AS posted (taken_at, total_v_m)
    ON CONFLICT DO NOTHING RETURNING taken_at
), due AS (
    INSERT INTO probe_hour (probe_id, begins_at, due_at)
    SELECT :probe_id, begins_at, registry_now() FROM (
        SELECT DISTINCT date_trunc('hour', taken_at - back, 'UTC') AS begins_at
        FROM added, unnest(ARRAY[interval '0', CAST(:reach AS interval)]) AS back
    ) AS hours
    ON CONFLICT (probe_id, begins_at) DO UPDATE SET due_at = excluded.due_at
)
SELECT count(*) FROM added;

-- name: any_due
SELECT EXISTS (SELECT FROM probe_hour WHERE due_at <= (SELECT registry_now()));

-- name: claim
-- Locks a probe that has an hour due. Its site and building have their present codes, or else any that took the old ones.
SELECT p.id, p.name, p.details, p.lower_limit_v_m,
    coalesce((SELECT code FROM site WHERE id = present_site(p.site_id)), p.details ->> 'site') AS site,
    coalesce((SELECT code FROM building WHERE id = present_building(p.building_id)),
        (SELECT code FROM building WHERE code = p.details ->> 'building')) AS building
FROM probe AS p WHERE p.id IN (SELECT probe_id FROM probe_hour WHERE due_at <= (SELECT registry_now()))
ORDER BY random() LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED;

-- name: due_hours
SELECT begins_at, filed_strength, is_shown_over FROM probe_hour
WHERE probe_id = :probe_id AND due_at <= (SELECT registry_now()) ORDER BY begins_at LIMIT :most;

-- name: samples
-- The samples of a period, and those of the :nearby next times on either side, which show how long each one lasts.
WITH earlier AS (
    SELECT DISTINCT taken_at FROM probe_sample WHERE probe_id = :probe_id AND taken_at < :since
    ORDER BY taken_at DESC LIMIT :nearby
), later AS (
    SELECT DISTINCT taken_at FROM probe_sample WHERE probe_id = :probe_id AND taken_at > :until
    ORDER BY taken_at LIMIT :nearby
)
SELECT taken_at, total_v_m FROM probe_sample
WHERE probe_id = :probe_id AND taken_at BETWEEN coalesce((SELECT min(taken_at) FROM earlier), :since)
    AND coalesce((SELECT max(taken_at) FROM later), :until)
ORDER BY taken_at, total_v_m;

-- name: strongest_filed
SELECT max(filed_strength) FROM probe_hour WHERE probe_id = :probe_id AND begins_at >= :since AND begins_at < :until;

-- name: postpone
UPDATE probe_hour SET due_at = registry_now() + :delay WHERE probe_id = :probe_id AND due_at <= (SELECT registry_now());

-- name: file_again
-- Forgets what was filed of the hours since a day, so that they are filed with a new certificate.
UPDATE probe_hour SET due_at = registry_now(), filed_strength = NULL, is_shown_over = false
WHERE probe_id = :probe_id AND begins_at >= CAST(:since AS date);
