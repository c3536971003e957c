-- Routing change events into jobs (workers/pipeline/routing.py). An event's `batch` is its writer's transaction.
-- OFFSET 0 in a subquery keeps the planner from flattening it, so that each outer row is one look-up in an index.

-- name: any_unrouted
SELECT EXISTS (SELECT FROM change_event WHERE handled_at IS NULL);

-- name: lock_exclusive
-- Taken by routing alone. It keeps out every other routing, and all who want the shared lock. Readers pass.
LOCK TABLE routing IN EXCLUSIVE MODE;

-- name: lock_shared
-- Taken by every other transaction before it writes jobs, results, violations or obligations.
LOCK TABLE routing IN ROW SHARE MODE;

-- name: oldest_events
-- The oldest unrouted events, as many as one routing takes.
WITH oldest AS (
    SELECT id, site_id FROM change_event WHERE handled_at IS NULL ORDER BY id LIMIT :max_events
), chosen AS (
    SELECT id FROM oldest WHERE site_id IS NULL OR site_id IN (
        SELECT site_id FROM oldest WHERE site_id IS NOT NULL GROUP BY site_id ORDER BY min(id) LIMIT :max_sites)
)
SELECT array_agg(id)::text AS ids, count(*) AS events,
    count(*) < (SELECT count(*) FROM oldest) OR count(*) = :max_events AS are_some_left FROM chosen;

-- name: backlog_progress
-- How long the oldest event has been first in line, and whether an earlier routing took a part of its transaction.
SELECT extract(epoch FROM registry_now() - greatest(first.happened_at, last.handled_at))::float8 AS waited_s,
    coalesce(first.batch = last.batch, false) AS is_begun
FROM (SELECT * FROM change_event WHERE handled_at IS NULL ORDER BY id LIMIT 1) AS first
LEFT JOIN LATERAL (SELECT * FROM change_event WHERE id < first.id ORDER BY id DESC LIMIT 1) AS last ON true;

-- name: any_unrouted_building
-- Whether a change to a building that can alter a result is still to be routed.
SELECT EXISTS (SELECT FROM change_event WHERE handled_at IS NULL AND table_name = 'building' AND alters_field);

-- name: unrouted_changes_seen
-- When the first unrouted change that bears on these sites was made, and whether all such are baselines. Sites are
-- read from the live register, which already shows those changes.
SELECT min(happened_at) AS since, coalesce(bool_and(baseline), true) AS baseline FROM (
    SELECT e.* FROM unnest(CAST(:site_ids AS bigint[])) AS placed (id),
        LATERAL (SELECT * FROM change_event WHERE site_id = placed.id OR former_site_id = placed.id OFFSET 0) AS e
    UNION ALL
    (SELECT * FROM change_event WHERE table_name IN ('setting', 'pattern', 'wire_model', 'terrain') OFFSET 0)
) AS e WHERE handled_at IS NULL AND alters_field;

-- name: small_edits
-- The sites that the newest few small transactions have changed, and the events to route for them. Their neighbours'
-- events go with them, so that no building is judged by half of a transaction.
WITH RECURSIVE newest (batch, place) AS (
    SELECT max(batch), 1 FROM change_event WHERE handled_at IS NULL
    UNION ALL
    SELECT (SELECT max(batch) FROM change_event WHERE handled_at IS NULL AND batch < newest.batch), place + 1
    FROM newest WHERE batch IS NOT NULL AND place < 20
), edited (site_id) AS (
    SELECT DISTINCT unnest(site_ids) FROM newest, LATERAL (
        SELECT array_agg(site_id) AS site_ids FROM (
            SELECT site_id FROM change_event WHERE handled_at IS NULL AND batch = newest.batch LIMIT :max_events + 1
        ) AS some_of_them HAVING count(*) <= :max_events
    ) AS few
), around (site_id) AS (
    SELECT site_id FROM edited
    UNION
    (SELECT near.site_id FROM edited JOIN site_state AS s USING (site_id) JOIN site_state AS near ON near.area && s.area LIMIT :max_sites)
)
SELECT ARRAY(SELECT site_id FROM edited WHERE site_id IS NOT NULL) AS site_ids, array_agg(e.id)::text AS ids FROM around,
    LATERAL (SELECT id FROM change_event WHERE site_id = around.site_id AND handled_at IS NULL OFFSET 0) AS e;

-- name: claim_events
-- Marks these events as handled, and gives them. Ids are not in commit order, so taking all "after the last id seen"
-- would skip some. Rows come only for the tables that routing reads from events.
UPDATE change_event SET handled_at = registry_now()
WHERE id = ANY (ARRAY(SELECT id FROM change_event WHERE id = ANY (CAST(:ids AS bigint[])) FOR NO KEY UPDATE SKIP LOCKED))
RETURNING id, happened_at, table_name, row_id, site_id, former_site_id, baseline, alters_field,
    CASE WHEN table_name IN ('building', 'pattern', 'wire_model', 'terrain') THEN before - 'elevations' END AS before,
    CASE WHEN table_name IN ('building', 'pattern', 'wire_model', 'terrain') THEN after - 'elevations' END AS after;

-- name: adopt_rules
-- Touches a row only if the rule set or the engine version is new.
INSERT INTO routing (id, rules, engine_version) SELECT 1, :rules, engine_version FROM setting
ON CONFLICT (id) DO UPDATE SET rules = excluded.rules, engine_version = excluded.engine_version
WHERE routing.* <> excluded.*;

-- name: all_sites
-- Those in the register, and those that were routed and have since been deleted.
SELECT id FROM site UNION SELECT site_id FROM site_state;

-- name: users_of_patterns
SELECT DISTINCT site_id FROM antenna WHERE pattern = ANY (:names);

-- name: users_of_wire_models
SELECT DISTINCT site_id FROM antenna WHERE wire_model = ANY (:names);

-- name: save_snapshots
INSERT INTO snapshot SELECT * FROM jsonb_populate_recordset(NULL::snapshot, CAST(:rows AS jsonb)) ON CONFLICT DO NOTHING;

-- name: save_sites
INSERT INTO site_state SELECT * FROM jsonb_populate_recordset(NULL::site_state, CAST(:rows AS jsonb))
ON CONFLICT (site_id) DO UPDATE SET
    snapshot = excluded.snapshot, latitude = excluded.latitude, longitude = excluded.longitude, area = excluded.area,
    spread_m = excluded.spread_m, reach_m = excluded.reach_m, zone_radius_m = excluded.zone_radius_m,
    planned_height_m = excluded.planned_height_m, problems = excluded.problems, assumptions = excluded.assumptions,
    is_off_air = excluded.is_off_air, has_doubtful_height = excluded.has_doubtful_height;

-- name: drop_sites
WITH jobs AS (DELETE FROM job WHERE kind = 'site' AND key = ANY (:ids))
DELETE FROM site_state WHERE site_id = ANY (:ids);

-- name: save_buildings
-- `news_event_id` keeps the earliest change that obliges sites to measure, until a job has assessed the building.
INSERT INTO building_state SELECT * FROM jsonb_populate_recordset(NULL::building_state, CAST(:rows AS jsonb))
ON CONFLICT (building_id) DO UPDATE SET
    event_id = excluded.event_id, news_event_id = coalesce(building_state.news_event_id, excluded.news_event_id),
    tile = excluded.tile, latitude = excluded.latitude, longitude = excluded.longitude, radius_m = excluded.radius_m,
    area = excluded.area, height_m = excluded.height_m, planned = excluded.planned, stale = true;

-- name: vanished_buildings
-- The routed buildings that a TRUNCATE has removed.
SELECT building_id FROM building_state WHERE NOT EXISTS (SELECT FROM building WHERE id = building_id);

-- name: drop_buildings
-- Forgets these buildings. What has a date of its own is kept, since a building may come back.
WITH states AS (DELETE FROM building_state WHERE building_id = ANY (:ids))
DELETE FROM finding WHERE building_id = ANY (:ids) AND kind = 'not_proven';

-- name: sites_obliged_by
-- The sites whose obligations may rest on these buildings, under any of their rows.
SELECT site_id FROM nearby_building
WHERE building_id = ANY (ARRAY(SELECT unnest(lineage('building', key, true)) FROM unnest(CAST(:ids AS bigint[])) AS key))
UNION SELECT site_id FROM finding WHERE building_id = ANY (:ids);

-- name: buildings_in_circles
-- The buildings that may touch a circle.
SELECT DISTINCT b.building_id
FROM jsonb_to_recordset(CAST(:circles AS jsonb)) AS c (latitude float8, longitude float8, radius_m float8, area box),
    LATERAL (
        SELECT building_id FROM building_state AS b
        WHERE b.area && c.area
            AND least_distance_m(b.latitude, b.longitude, c.latitude, c.longitude) <= b.radius_m + c.radius_m
        OFFSET 0
    ) AS b;

-- name: sites_near_circles
-- The sites whose zones may lie in a circle, or with :whole_reach those that reach it.
SELECT DISTINCT s.site_id
FROM jsonb_to_recordset(CAST(:circles AS jsonb)) AS c (latitude float8, longitude float8, radius_m float8, area box),
    LATERAL (
        SELECT site_id FROM site_state AS s
        WHERE s.area && c.area AND least_distance_m(s.latitude, s.longitude, c.latitude, c.longitude)
            <= c.radius_m + CASE WHEN :whole_reach THEN s.reach_m ELSE s.zone_radius_m END
        OFFSET 0
    ) AS s;

-- name: sites_near_buildings
-- The sites that reach a building, or whose masts or zones its margin may cover. The circles include that margin.
SELECT DISTINCT s.site_id
FROM jsonb_to_recordset(CAST(:circles AS jsonb)) AS c (latitude float8, longitude float8, radius_m float8, area box),
    LATERAL (
        SELECT site_id FROM site_state AS s
        WHERE s.area && c.area AND least_distance_m(s.latitude, s.longitude, c.latitude, c.longitude)
            <= c.radius_m + greatest(s.reach_m - coverage_margin_m(), s.zone_radius_m)
        OFFSET 0
    ) AS s;

-- name: building_tolerances
-- The buildings in a circle, as packed big-endian numbers, since there may be thousands. The column `leeway` holds
-- the tolerance, and a stale building has none.
SELECT string_agg(int8send(building_id), '') AS ids,
    string_agg(float8send(latitude) || float8send(longitude) || float8send(radius_m) || float8send(coalesce(height_m, :unknown_height_m))
        || float8send(CASE WHEN stale THEN 0 ELSE leeway END), '') AS figures
FROM building_state AS b
WHERE b.area && CAST(:area AS box) AND least_distance_m(b.latitude, b.longitude, :latitude, :longitude) <= b.radius_m + :radius_m;

-- name: footprints
-- As they were routed, in GeoJSON.
SELECT building_id, (SELECT after ->> 'footprint' FROM change_event WHERE id = event_id) AS footprint
FROM building_state WHERE building_id = ANY (:ids);

-- name: reduce_tolerances
-- Takes each change bound off its building's tolerance.
UPDATE building_state SET leeway = leeway - change.bound
FROM unnest(CAST(:ids AS bigint[]), CAST(:bounds AS float8[])) AS change (id, bound) WHERE building_id = change.id;

-- name: mark_stale
-- A null for :ids means every building.
UPDATE building_state SET stale = true WHERE (CAST(:ids AS bigint[]) IS NULL OR building_id = ANY (:ids)) AND NOT stale;

-- name: enqueue_jobs
-- One job for each tile of these buildings, and one for each of these sites. A job that is queued already keeps its
-- place, and its revision rises so that a worker who is computing it stores nothing. A parked job gets a fresh start.
INSERT INTO job (kind, key, area, bulk, baseline, since, indirect)
SELECT 'buildings', tile, box_around(area), :bulk, :baseline, CAST(:since AS timestamptz), false
FROM building_state WHERE CAST(:building_ids AS bigint[]) IS NULL OR building_id = ANY (:building_ids) GROUP BY tile
UNION ALL
SELECT 'site', site_id, area, :bulk, :baseline, :since, site_id NOT IN (SELECT unnest(CAST(:changed_site_ids AS bigint[])))
FROM site_state WHERE site_id = ANY (:site_ids)
ON CONFLICT (kind, key) DO UPDATE SET
    revision = job.revision + 1,
    area = coalesce(bound_box(job.area, excluded.area), job.area, excluded.area),
    bulk = job.bulk AND excluded.bulk,
    in_digest = job.in_digest AND excluded.bulk,
    indirect = job.indirect AND excluded.indirect,
    baseline = job.baseline AND excluded.baseline,
    since = CASE WHEN job.parked THEN excluded.since ELSE least(job.since, excluded.since) END,
    attempts = CASE WHEN job.parked THEN 0 ELSE job.attempts END,
    not_before = CASE WHEN job.lease IS NOT NULL THEN job.not_before END,
    parked = false;

-- name: prioritise_jobs
-- Takes these sites' jobs out of the bulk work. A site's verdict waits for every tile in its reach, so those go too.
UPDATE job SET bulk = false, in_digest = true WHERE bulk AND id = ANY (ARRAY(
    SELECT near.id FROM site_state AS s,
        LATERAL (SELECT id FROM job WHERE area && s.area AND (kind <> 'site' OR key = s.site_id) OFFSET 0) AS near
    WHERE s.site_id = ANY (:site_ids)));

-- name: invalidate_tile_jobs
-- A worker who is computing one of these tiles will store nothing.
UPDATE job SET revision = revision + 1 WHERE kind = 'buildings' AND key = ANY (:tiles);

-- name: start_verdict_timers
-- For the metric of the time from a change to its verdict. A timer that is running goes on.
UPDATE site_state SET waiting_since = :since WHERE site_id = ANY (:site_ids) AND waiting_since IS NULL;

-- name: wake
-- Delivered to the relay when the transaction commits.
NOTIFY emfwatch;
