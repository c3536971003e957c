-- Gathers the facts behind each site's status, in site_with_status near the end; the rest feeds that view.
--
-- The status is decided from them by the table in exposure/assessment/site_status/table.py, from which the functions
-- status_row, status_of and reason_of are generated.
--
-- A status is worked out when it is read, and not stored. So it turns to "pending" with the writer's own commit, even
-- while every daemon and worker is down.
--
-- What is built on what:
--
--   site_status <- site_with_status <- unsettled_sites() <- unrouted_sites() <- possible_area()
--                                                        <- site_job
--                                   <- incomputable_neighbour, unproven_building

-- A box that holds a site's reach as the register now stands, without waiting for a worker to compute the reach.
--
-- This is our own upper bound. The radius in metres is sqrt(sum of EIRP in watts * factor), with each antenna's factor
-- from setting.reach_factors, plus the spread of the antennas at 111,700 m a degree, which no degree exceeds.
CREATE OR REPLACE FUNCTION possible_area(of_site bigint) RETURNS box LANGUAGE sql STABLE AS $$
    SELECT widened(box_around(box(point(a.longitude, a.latitude))), sqrt(coalesce(sum(
        -- A frequency with no limit gets the strictest.
        a.carriers * a.duty * coalesce(band.factor, (
            SELECT max((f -> 'factor')::float8) FROM setting, jsonb_array_elements(reach_factors) AS f))
        -- The EIRP of one carrier. 1.64 is the gain of the half-wave dipole to which ERP refers.
        * coalesce(a.eirp_w, a.erp_w * 1.64, a.power_w * CASE
            -- A wire antenna's gain is known only once it is solved, and hardly any has 30 dBi.
            WHEN a.wire_model IS NOT NULL THEN 1000
            -- The stated gain, or the pattern file's, or that of a perfect dish: (pi * diameter / wavelength) ^ 2.
            ELSE coalesce(
                10 ^ (coalesce(a.gain_dbi, pattern_file.gain_dbi) / 10),
                (pi() * a.diameter_m * coalesce(a.band_high_mhz, a.frequency_mhz) / 299) ^ 2,
                -- No less than site_status/stated_power.py takes for an antenna that cannot be computed.
                CASE WHEN a.service IN ('dish', 'radar') THEN 1e5 ELSE 1000 END)
        END)
        -- A pulsed transmitter counts at its mean power, and a radar with a second beam counts twice.
        * coalesce(a.pulse_width_us * a.pulse_rate_hz / 1e6, 1) * CASE WHEN a.beam_offset_deg <> 0 THEN 2 ELSE 1 END), 0))
        + 111700 * (max(a.latitude) - min(a.latitude) + max(a.longitude) - min(a.longitude)))
    FROM antenna AS a,
        LATERAL (SELECT max(gain_dbi) AS gain_dbi FROM pattern WHERE a.pattern IN (name, stem)) AS pattern_file,
        LATERAL (
            SELECT max(factor) AS factor
            FROM setting, jsonb_to_recordset(reach_factors) AS f (above_mhz float8, up_to_mhz float8, service text, factor float8)
            WHERE coalesce(a.band_high_mhz, a.frequency_mhz) > above_mhz
                AND coalesce(a.band_low_mhz, a.frequency_mhz) <= up_to_mhz AND f.service = a.service
        ) AS band
    WHERE a.site_id = of_site AND a.status <> 'dismantled'
$$;

-- The distance within which the rule set in force counts another site as a neighbour.
CREATE OR REPLACE FUNCTION neighbour_distance_m() RETURNS float8 LANGUAGE sql STABLE AS $$
    SELECT (rules #> '{values,neighbour_distance_m,value}')::float8 FROM setting
$$;

-- The ids of the sites that a change not yet routed may touch. An id may come more than once.
CREATE OR REPLACE FUNCTION unrouted_sites() RETURNS SETOF bigint LANGUAGE plpgsql STABLE ROWS 100 AS $$
BEGIN
    -- Every site, if there are too many events to place quickly, or if one has no place: a TRUNCATE, or a change to the
    -- settings, the terrain, a wire model or the skipped rows.
    IF (
        SELECT count(*) > 1000 OR bool_or(row_id IS NULL
            OR table_name NOT IN ('site', 'antenna', 'building', 'pattern', 'coverage', 'skipped_building'))
        FROM (SELECT * FROM change_event WHERE handled_at IS NULL AND alters_field LIMIT 1001) AS unrouted
    ) OR EXISTS (SELECT FROM change_event WHERE handled_at IS NULL AND table_name = 'rejected_row') THEN
        RETURN QUERY SELECT id FROM site;
        RETURN;
    END IF;
    RETURN QUERY
    WITH unrouted AS (
        SELECT * FROM change_event WHERE handled_at IS NULL AND alters_field
    ), changed (site_id) AS (
        -- The sites that have changed themselves, or that use a pattern that has.
        SELECT unnest(ARRAY[site_id, former_site_id]) FROM unrouted
        UNION
        SELECT a.site_id FROM unrouted AS e JOIN antenna AS a
            ON a.pattern = ANY (ARRAY[e.before ->> 'name', e.before ->> 'stem', e.after ->> 'name', e.after ->> 'stem'])
        WHERE e.table_name = 'pattern'
    ), touched (area) AS MATERIALIZED (
        -- Those sites' old and new reach, with their neighbourhood.
        SELECT widened(unnest(ARRAY[s.area, possible_area(site_id)]), neighbour_distance_m())
        FROM changed LEFT JOIN site_state AS s USING (site_id) WHERE site_id IS NOT NULL
        UNION ALL
        -- Where the stated power of those that were incomputable could matter.
        SELECT area FROM changed JOIN incomputable_place USING (site_id)
        UNION ALL
        -- Each changed building's old and new footprint, with the land that it covers.
        SELECT widened(footprint_box(unnest(ARRAY[before, after]) -> 'footprint'), coverage_margin_m())
        FROM unrouted WHERE table_name = 'building'
        UNION ALL
        SELECT coverage_area((unnest(ARRAY[before, after]) ->> 'area')::box)
        FROM unrouted WHERE table_name IN ('coverage', 'skipped_building')
    )
    SELECT site_id FROM changed WHERE site_id IS NOT NULL
    UNION ALL
    SELECT s.site_id FROM touched JOIN site_state AS s ON s.area && touched.area
    UNION ALL
    SELECT * FROM sites_touched_from_afar(ARRAY(SELECT site_id FROM changed WHERE site_id IS NOT NULL));
END
$$;

-- The jobs that each site's verdict waits for: its own, and those of the tiles and protocols in its reach.
CREATE OR REPLACE VIEW site_job AS
SELECT key AS site_id, parked, error FROM job WHERE kind = 'site'
UNION ALL
SELECT s.site_id, j.parked, j.error FROM job AS j JOIN site_state AS s ON s.area && j.area WHERE j.kind <> 'site'
UNION ALL
SELECT present_site(p.site_id), j.parked, j.error FROM job AS j JOIN protocol AS p ON p.id = j.key
WHERE j.kind = 'protocol' AND j.area IS NULL AND p.site_id IS NOT NULL
UNION ALL
SELECT s.site_id, false, NULL FROM expiring_protocol AS p JOIN site_state AS s ON s.area && p.area;

-- The sites that are pending or incomputable, with details for people.
-- They are usually few. This is a function because, as a view, the planner would take them for most of the country.
CREATE OR REPLACE FUNCTION unsettled_sites()
RETURNS TABLE (site_id bigint, is_pending boolean, is_incomputable boolean, detail text)
LANGUAGE plpgsql STABLE ROWS 1000 AS $$
#variable_conflict use_column
BEGIN RETURN QUERY
WITH job_backlog AS (
    SELECT EXISTS (SELECT FROM job OFFSET 5000) AS is_large
), pending (site_id) AS MATERIALIZED (
    -- The sites that wait for a job.
    SELECT site_id FROM site_job WHERE NOT parked AND NOT (SELECT is_large FROM job_backlog)
    UNION
    -- The same sites. With many jobs, it is quicker to look for each site's jobs than for each job's sites.
    SELECT site_id FROM site_state AS s WHERE (SELECT is_large FROM job_backlog) AND (
        EXISTS (SELECT FROM job WHERE kind = 'site' AND key = s.site_id AND NOT parked)
        OR EXISTS (SELECT FROM job WHERE kind <> 'site' AND job.area && s.area AND NOT parked)
        OR EXISTS (SELECT FROM expiring_protocol AS p WHERE p.area && s.area))
    UNION
    SELECT * FROM unrouted_sites()
), incomputable (site_id, detail) AS MATERIALIZED (
    -- The sites with an antenna that cannot be computed, with a parked job, or with a row that an import skipped.
    SELECT site_id, string_agg(DISTINCT problem, '; ') FROM (
        SELECT site_id, unnest(problems) FROM site_state WHERE problems <> '{}'
        UNION ALL
        SELECT site_id, 'the calculation failed: ' || error FROM site_job WHERE parked
        UNION ALL
        SELECT site_id, format('%s of %s was skipped (%s)%s', (array_agg(place ORDER BY id))[1],
            (array_agg(file ORDER BY id))[1], (array_agg(cause ORDER BY id))[1], ', and ' || nullif(count(*) - 1, 0) || ' more')
        FROM rejected_row WHERE site_id IS NOT NULL GROUP BY site_id
    ) AS site_problem (site_id, problem) GROUP BY site_id
)
SELECT site_id, pending.site_id IS NOT NULL, incomputable.site_id IS NOT NULL, incomputable.detail
FROM pending FULL JOIN incomputable USING (site_id);
END
$$;

-- Which field near a site is not known, for people.
CREATE OR REPLACE FUNCTION neighbour_detail(of_site bigint) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN RETURN (
    SELECT 'see ' || coalesce('site ' || site.code, 'the skipped ' || r.place || ' of ' || r.file)
        || coalesce(', whose stated power could matter at building ' || b.code, '')
    FROM incomputable_neighbour AS n LEFT JOIN site ON site.id = n.neighbour_id
    LEFT JOIN rejected_row AS r ON r.id = n.rejected_row_id LEFT JOIN building AS b ON b.id = n.building_id
    WHERE n.site_id = of_site);
END
$$;

-- Why a site is not proven, for people. The figure is rounded up, so that it never reads as the limit itself.
CREATE OR REPLACE FUNCTION unproven_detail(of_site bigint) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN RETURN coalesce(nullif(concat_ws('; ',
    (
        SELECT format('the worst case is %s at building %s', round(ceil(r.worst_case * 100)::numeric / 100, 2), b.code)
            || coalesce(', and over 1 at ' || nullif(count(*) OVER () - 1, 0) || ' more', '')
        FROM unproven_building AS u JOIN building_result AS r USING (building_id) JOIN building AS b ON b.id = u.building_id
        WHERE u.site_id = of_site AND r.worst_case IS NOT NULL ORDER BY r.worst_case DESC, b.code LIMIT 1
    ),
    (
        SELECT 'an antenna is lower than roof_height_m, so its height may be measured from the roof; state height_from'
        FROM site_state WHERE site_id = of_site AND has_doubtful_height
    )), ''), 'a building in its reach was assessed by an earlier engine, with no worst case');
END
$$;

-- Each site with its status, the reason if there is one, and details for people.
-- The site's own columns come last, so that a new one can be added to the view.
CREATE OR REPLACE VIEW site_with_status AS
WITH unsettled AS MATERIALIZED (
    SELECT * FROM unsettled_sites()
)
SELECT operator.name AS operator, status_of(row_name) AS status, reason_of(row_name) AS reason,
    CASE row_name
        WHEN 'neighbour_incomputable' THEN neighbour_detail(site.id)
        WHEN 'not_proven' THEN unproven_detail(site.id)
        ELSE unsettled.detail
    END AS detail, site.*
FROM site
LEFT JOIN operator ON operator.id = site.operator_id
LEFT JOIN site_result AS result ON result.site_id = site.id
LEFT JOIN unsettled ON unsettled.site_id = site.id,
LATERAL (
    SELECT status_row(
        has_violation => EXISTS (SELECT FROM violation WHERE site_id = site.id AND state IN ('predicted', 'confirmed')),
        -- A site with no result has never been assessed.
        is_pending => unsettled.is_pending IS TRUE OR result.site_id IS NULL,
        is_off_air => EXISTS (SELECT FROM site_state WHERE site_id = site.id AND is_off_air),
        is_incomputable => unsettled.is_incomputable IS TRUE,
        has_incomputable_neighbour => EXISTS (SELECT FROM incomputable_neighbour WHERE site_id = site.id),
        lacks_building_data => NOT result.is_covered AND (result.is_near_hole OR NOT site.open_country),
        has_unproven_building => EXISTS (SELECT FROM unproven_building WHERE site_id = site.id)
            -- An earlier engine's result has no worst case, and so proves nothing. Usually there is none to look for.
            OR (SELECT count(*) > 0 FROM (SELECT FROM building_result WHERE worst_case IS NULL AND site_ids @> '{}' LIMIT 1) AS old)
            AND EXISTS (SELECT FROM building_result WHERE worst_case IS NULL AND site_ids @> ARRAY[site.id]),
        has_doubtful_height => EXISTS (SELECT FROM site_state WHERE site_id = site.id AND has_doubtful_height)
    ) AS row_name
) AS decided;
DROP FUNCTION IF EXISTS sites_in_doubt;

-- Each site's status, without the site's other columns. This is the view for SQL clients.
CREATE OR REPLACE VIEW site_status AS
SELECT id AS site_id, code AS site, operator, region, status, reason, detail FROM site_with_status;

-- One row: how many events are unrouted, how many jobs are enqueued, parked and running, and the time of the oldest
-- change that still waits.
CREATE OR REPLACE VIEW backlog AS
SELECT events.count AS events, jobs.count AS jobs, jobs.parked, jobs.running, least(events.since, jobs.since) AS since
FROM (SELECT count(*), min(happened_at) AS since FROM change_event WHERE handled_at IS NULL) AS events,
    (
        SELECT count(*) FILTER (WHERE NOT parked), count(*) FILTER (WHERE parked) AS parked,
            count(*) FILTER (WHERE lease IS NOT NULL AND not_before > clock_timestamp()) AS running,
            min(since) FILTER (WHERE NOT parked) AS since
        FROM (
            SELECT parked, lease, not_before, since FROM job
            UNION ALL
            SELECT false, NULL, NULL, since FROM expiring_protocol
        ) AS job
    ) AS jobs;
