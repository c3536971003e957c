-- What readings prove (workers/evidence). A statement that gives only ids of `measured_point` is for `points.load`.

-- name: lock
-- Lets one transaction at a time store what protocols show, since each may answer another's readings.
SELECT pg_advisory_xact_lock(hashtext('emfwatch evidence'));

-- name: next_entry
-- The time now, and an event id that is above those of all changes so far.
SELECT registry_now() AS now, (SELECT coalesce(max(id), 0) + 1 FROM change_event) AS event_id;

-- name: entries
-- The stored protocols with what is fixed about their entry, and the regulator's withdrawals.
SELECT p.id, p.code, p.site_id, (SELECT code FROM site WHERE id = p.site_id) AS site, p.handset, p.readings,
    v.event_id, v.entered_at, v.building_ids, v.plan, v.distant, v.rules,
    ARRAY(SELECT to_jsonb(decision.*) FROM decision WHERE protocol_id = p.id AND kind = 'withdrawn' ORDER BY id) AS withdrawals
FROM protocol AS p JOIN protocol_verdict AS v ON v.protocol_id = p.id WHERE p.id = ANY (:ids) ORDER BY p.id;

-- name: last_setting_before
SELECT max(id) FROM (SELECT id FROM change_event WHERE table_name = 'setting' AND happened_at < :moment OFFSET 0) AS e;

-- name: last_building_named
-- The id of the last building that had this code, which may since have been renamed or deleted.
SELECT row_id FROM change_event WHERE table_name = 'building' AND before ->> 'code' = :code ORDER BY id DESC LIMIT 1;

-- name: points
SELECT m.*, p.code AS protocol, p.site_id, v.event_id, v.is_expired
FROM measured_point AS m JOIN protocol AS p ON p.id = m.protocol_id JOIN protocol_verdict AS v USING (protocol_id)
WHERE m.id = ANY (:ids) ORDER BY m.began_at, m.protocol_id, m.id;

-- name: measured_sites
SELECT protocol_id, sites FROM protocol_verdict WHERE protocol_id = ANY (:ids);

-- name: plans
SELECT protocol_id, plan FROM protocol_verdict WHERE protocol_id = ANY (:ids) AND plan IS NOT NULL;

-- name: points_of_protocol
SELECT id FROM measured_point WHERE protocol_id = :protocol_id;

-- name: points_at
-- The points at these buildings and places that can confirm or settle anything.
SELECT id FROM measured_point WHERE building_id = ANY (:ids) AND (can_settle OR excess IS NOT NULL);

-- name: excesses_at
-- A null for :ids means everywhere.
SELECT id FROM measured_point
WHERE excess IN ('standing', 'answered') AND (CAST(:ids AS bigint[]) IS NULL OR building_id = ANY (:ids));

-- name: settling_points_of_sites
SELECT m.id FROM protocol AS p JOIN measured_point AS m ON m.protocol_id = p.id WHERE p.site_id = ANY (:site_ids) AND m.can_settle;

-- name: possible_answers
-- The points that can settle anything, and may be of the same place as one of these.
SELECT DISTINCT other.id FROM unnest(CAST(:ids AS bigint[])) AS key, points_beside(key) AS other WHERE other.can_settle;

-- name: buildings_concerned
-- The buildings and places of a protocol's points, and of the excesses that it may answer; with any other row for one.
WITH own AS (SELECT * FROM measured_point WHERE protocol_id = :protocol_id)
SELECT DISTINCT unnest(lineage('building', building_id)) FROM (
    SELECT building_id FROM own
    UNION
    SELECT other.building_id FROM own, points_beside(own.id) AS other WHERE own.can_settle AND other.excess IS NOT NULL
) AS concerned WHERE building_id IS NOT NULL;

-- name: sites_concerned
-- The sites that have an open violation at one of these buildings, or a part in a worst case over the limit.
SELECT site_id FROM violation WHERE closed_at IS NULL AND building_id = ANY (:ids)
UNION SELECT site_id FROM finding WHERE building_id = ANY (:ids) AND kind = 'not_proven';

-- name: set_excess_states
UPDATE measured_point SET excess = value FROM jsonb_each_text(CAST(:states AS jsonb)) WHERE id = key::bigint AND excess <> value;

-- name: place
-- The id of the place at a position, or with no position that of a site's point. It is added if there is none.
-- Positions that agree to four decimal places share one, whichever came first.
WITH known AS (
    SELECT id FROM measured_place
    WHERE CASE WHEN CAST(:latitude AS float8) IS NULL THEN latitude IS NULL AND site_id = :site_id AND point = :point
        ELSE (round(latitude * 1e4), round(longitude * 1e4)) = (round(:latitude * 1e4), round(:longitude * 1e4)) END
    ORDER BY id LIMIT 1
), added AS (
    INSERT INTO measured_place (site_id, point, latitude, longitude)
    SELECT :site_id, :point, :latitude, :longitude WHERE NOT EXISTS (TABLE known) RETURNING id
)
TABLE known UNION ALL TABLE added;

-- name: measured_among
-- Those of these buildings and places that have been measured, each with the row that holds its points.
SELECT key, key FROM unnest(CAST(:ids AS bigint[])) AS key WHERE key IN (SELECT building_id FROM measured_point)
    AND NOT EXISTS (SELECT FROM succession WHERE table_name = 'building' AND former_id = key)
UNION
SELECT former_id, present_building(former_id) FROM succession
WHERE table_name = 'building' AND former_id = ANY (:ids)
    AND EXISTS (SELECT FROM measured_point WHERE building_id = present_building(former_id));

-- name: demolished
-- Those of these buildings that a regulator has last marked as demolished. Nobody else's word ends a confirmed violation.
SELECT key FROM unnest(CAST(:ids AS bigint[])) AS key, LATERAL (
    SELECT after, by_regulator FROM change_event
    WHERE table_name = 'building' AND alters_field AND row_id = key AND handled_at IS NOT NULL AND after IS NOT NULL
        AND before -> 'status' IS DISTINCT FROM after -> 'status'
    ORDER BY id DESC LIMIT 1
) AS latest WHERE after ->> 'status' = 'demolished' AND by_regulator;

-- name: routed_buildings
SELECT building_id, (SELECT after FROM change_event WHERE id = event_id) FROM building_state WHERE building_id = ANY (:ids)
ORDER BY building_id;

-- name: distant_sites_unread
-- The sites within these bounds, but for those near, that a reading does not take in as they now are: each that has
-- changed since it began, or uses a frequency outside its bands.
SELECT v.latitude, v.longitude, v.spread_m, v.reach_m, found.* FROM site_version AS v, LATERAL (
    SELECT EXISTS (
        SELECT FROM change_event
        WHERE site_id = v.site_id AND alters_field AND happened_at >= :began_at AND (NOT baseline OR id > :entry_event_id)
            AND handled_at IS NOT NULL AND NOT only_restates(table_name, before, after)
    ) AS has_changed, ARRAY(
        SELECT frequency_mhz FROM antenna WHERE site_id = v.site_id AND status IN ('active', 'standby') AND NOT EXISTS (
            SELECT FROM unnest(CAST(:lows_mhz AS float8[]), CAST(:highs_mhz AS float8[])) AS band (low, high)
            WHERE frequency_mhz BETWEEN low AND high)
    ) AS unread_mhz OFFSET 0
) AS found
WHERE v.is_current AND v.latitude BETWEEN :south AND :north AND v.longitude BETWEEN :west AND :east
    AND v.site_id <> ALL (CAST(:near_ids AS bigint[])) AND (has_changed OR unread_mhz <> '{}');

-- name: any_unjudged
-- Whether one of these sites has a protocol of an earlier version that has not been judged again yet.
SELECT EXISTS (
    SELECT FROM protocol AS p JOIN protocol_verdict AS v ON v.protocol_id = p.id WHERE p.site_id = ANY (:site_ids) AND v.rules IS NULL);

-- name: sites_with_other_date
SELECT id, last_measured_on AS on_file, derived FROM site, last_measurement_day(id) AS derived
WHERE id = ANY (:ids) AND last_measured_on IS DISTINCT FROM derived;

-- name: set_dates
UPDATE site SET last_measured_on = last_measurement_day(id)
WHERE id = ANY (ARRAY(SELECT id FROM site WHERE id = ANY (:ids) FOR NO KEY UPDATE SKIP LOCKED));

-- name: change_author
-- Names the author of this transaction's further changes, and gives the one before.
SELECT former, set_config('emfwatch.actor', :author, true) FROM (SELECT current_setting('emfwatch.actor', true) OFFSET 0) AS a (former);

-- name: enqueue
-- A job for each of these protocols; with a null for :ids, for all.
INSERT INTO job (kind, key, area, bulk, since, not_before)
SELECT 'protocol', protocol_id, area, :bulk, coalesce(:since, registry_now()), clock_timestamp() + CAST(:pause AS interval)
FROM protocol_verdict WHERE CAST(:ids AS bigint[]) IS NULL OR protocol_id = ANY (:ids)
ON CONFLICT (kind, key) DO UPDATE SET
    revision = job.revision + 1, area = excluded.area, bulk = job.bulk AND excluded.bulk, since = least(job.since, excluded.since),
    attempts = CASE WHEN job.parked THEN 0 ELSE job.attempts END, parked = false;

-- name: any_expiring
SELECT EXISTS (SELECT FROM expiring_protocol);

-- name: expire
-- Marks the protocols whose routine period has run out, and gives each with the moment at which it did.
UPDATE protocol_verdict AS v SET is_expired = true FROM expiring_protocol AS e WHERE v.protocol_id = e.protocol_id
RETURNING v.protocol_id, e.since;

-- name: protocols_touched
-- The protocols whose verdict or consequences these changes may alter: each with an excess that one of the sites answers
-- for, or with a point at one of the buildings; each of a site that has a new row; and each with a point in one of the
-- circles, which hold changed buildings; or anywhere near the reaches, where what is known of the field has changed.
-- One protocol's job weighs every excess at its buildings. A change that was committed late may fall within a measurement.
WITH changed AS (
    SELECT DISTINCT unnest(lineage('site', id, true)) AS id FROM unnest(CAST(:site_ids AS bigint[])) AS key,
        LATERAL (SELECT key UNION SELECT sites_on_mast(key)) AS on_mast (id)
    WHERE EXISTS (SELECT FROM measured_point WHERE excess IS NOT NULL)
)
SELECT max(protocol_id) FROM measured_point WHERE excess IS NOT NULL AND responsible_site_ids && ARRAY(SELECT id FROM changed)
GROUP BY building_id
UNION
SELECT v.protocol_id FROM site_state AS s JOIN protocol_verdict AS v ON v.area && s.area
WHERE s.site_id = ANY (CAST(:site_ids AS bigint[])) AND v.entered_at > CAST(:since AS timestamptz)
UNION
SELECT protocol_id FROM measured_point WHERE building_id = ANY (CAST(:building_ids AS bigint[]))
UNION
SELECT id FROM protocol WHERE site_id = ANY (CAST(:succeeded_ids AS bigint[]))
UNION
SELECT m.protocol_id FROM jsonb_to_recordset(CAST(:circles AS jsonb)) AS c (area box), LATERAL (
    SELECT protocol_id FROM measured_point
    WHERE latitude BETWEEN (c.area[1])[1] AND (c.area[0])[1] AND longitude BETWEEN (c.area[1])[0] AND (c.area[0])[0] OFFSET 0
) AS m
UNION
SELECT v.protocol_id FROM jsonb_to_recordset(CAST(:reaches AS jsonb)) AS c (area box) JOIN protocol_verdict AS v ON v.area && c.area;

-- name: any_protocol
SELECT EXISTS (SELECT FROM protocol_verdict);

-- name: names
-- The code of each of these buildings, or the name of the place.
SELECT key AS id, place_name(key) AS name, key IN (SELECT id FROM measured_place) AS is_place FROM unnest(CAST(:ids AS bigint[])) AS key;

-- name: present_names
-- The code of the building that now stands for each of these.
SELECT key, place_name(present_building(key)) FROM unnest(CAST(:ids AS bigint[])) AS key;

-- name: is_on_file
-- Whether a protocol with this digest is stored. One that was dated in the future counts only until its time has come.
SELECT EXISTS (
    SELECT FROM protocol AS p JOIN protocol_verdict AS v ON v.protocol_id = p.id
    WHERE digest = :digest AND (entered_at >= :earliest OR registry_now() < :earliest));

-- name: routing_state
-- Whether every change of a field has been routed, and a mark that moves with each such change.
SELECT NOT EXISTS (SELECT FROM change_event WHERE handled_at IS NULL AND alters_field) AS is_all_routed,
    (SELECT id FROM change_event WHERE alters_field ORDER BY id DESC LIMIT 1) AS mark;

-- name: own_event
-- The id of the event that this transaction has just written for a row.
SELECT max(id) FROM change_event WHERE handled_at IS NULL AND table_name = :table_name AND row_id = :row_id;

-- name: protocols_named
-- The protocols with this code, of one site or with a null for :site_id of any.
SELECT p.id, coalesce('site ' || last_site_code(p.site_id), p.handset) AS subject, p.measured_on, v.quotient, v.is_withdrawn
FROM protocol AS p JOIN protocol_verdict AS v ON v.protocol_id = p.id
WHERE p.code = :code AND (CAST(:site_id AS bigint) IS NULL OR p.site_id = ANY (lineage('site', :site_id))) ORDER BY p.id;

-- name: withdrawal_since
-- The event of the last withdrawal of a protocol's readings since a moment, if there is one.
SELECT max(e.id) FROM decision AS d JOIN change_event AS e ON e.site_id = d.site_id AND e.table_name = 'decision' AND e.row_id = d.id
WHERE d.protocol_id = :protocol_id AND d.kind = 'withdrawn' AND e.happened_at >= :since;

-- name: site_to_explain
SELECT present_site(site_id) FROM unexplained_protocol WHERE protocol_id = :protocol_id;

-- name: sample
-- Some protocols at random; with a null for :count, all.
SELECT protocol_id FROM protocol_verdict ORDER BY random() LIMIT :count;

-- name: with_evidence
-- The buildings and places that have been measured, or have anything that rests on a measurement. A null for :ids means all.
SELECT id FROM (
    SELECT unnest(lineage('building', building_id)) FROM measured_point WHERE building_id IS NOT NULL
    UNION SELECT building_id FROM violation WHERE state IN ('confirmed', 'cleared')
    UNION SELECT building_id FROM clearance WHERE lapsed_at IS NULL
) AS measured (id) WHERE CAST(:ids AS bigint[]) IS NULL OR id = ANY (:ids) ORDER BY id;

-- name: measured_sites_among
-- Those of these sites that have a protocol or a measurement on file, each with all its rows.
SELECT key, ids FROM unnest(CAST(:ids AS bigint[])) AS key, lineage('site', key) AS ids
WHERE EXISTS (SELECT FROM protocol WHERE site_id = ANY (ids)) OR key IN (SELECT site_id FROM site_survey);

-- name: standing_excesses_of_site
SELECT m.id FROM violation AS v JOIN measured_point AS m USING (building_id)
WHERE v.site_id = :site_id AND v.state = 'confirmed' AND m.excess = 'standing';

-- name: any_terrain_after
SELECT EXISTS (SELECT FROM (SELECT id FROM change_event WHERE table_name = 'terrain' OFFSET 0) AS e WHERE id > :event_id);
