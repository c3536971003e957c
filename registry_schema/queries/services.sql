-- What `daemon/services` reads. With :operator_id, a statement keeps to that operator's sites. A null filter is no
-- filter, and a null :limit is no limit. :after is the last id of the page before, and :search is a regular expression.

-- name: sites
-- Sites with their statuses and positions.
SELECT site.*, state.latitude, state.longitude, site.id IN (SELECT site_id FROM violation WHERE state = 'confirmed') AS confirmed
FROM site_with_status AS site LEFT JOIN site_state AS state ON state.site_id = site.id
WHERE (CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id)
    AND (CAST(:id AS bigint) IS NULL OR site.id = :id)
    AND (CAST(:code AS text) IS NULL OR site.code = :code)
    AND (CAST(:operator AS text) IS NULL OR site.operator = :operator)
    AND (CAST(:region AS text) IS NULL OR site.region = :region)
    AND (CAST(:status AS text) IS NULL OR site.status = :status)
    AND (CAST(:reason AS text) IS NULL OR coalesce(site.reason, 'none') = :reason)
    AND (CAST(:search AS text) IS NULL OR concat_ws(' ', site.code, site.name, site.address, site.region, site.operator) ~ :search)
    AND site.id > :after
ORDER BY site.id LIMIT :limit;

-- name: buildings
-- Buildings with their worst points, and the shares there by operator. An operator finds those that its sites reach
-- or answer for, since a reading may confirm a violation beyond the present reach.
-- Redaction looks for the code under the name `building`, to tell whether the operator may see the others' shares.
SELECT b.*, b.code AS building, r.quotient, r.height_m AS worst_height_m, r.storey, r.marginal, r.roof_quotient,
    coalesce(r.notes, '{}') AS notes, r.worst_case, named_doubts(r.doubts) AS doubts,
    b.status <> 'demolished' AND (
        coalesce(s.stale, true) OR EXISTS (SELECT FROM change_event WHERE handled_at IS NULL AND alters_field)
    ) AS pending,
    (
        SELECT coalesce(json_agg(json_build_object('operator', name, 'share', total) ORDER BY total DESC), '[]')
        FROM (
            SELECT operator.name, sum(share) AS total
            FROM unnest(r.site_ids, r.shares) AS part (site_id, share) JOIN site ON site.id = part.site_id
            LEFT JOIN operator ON operator.id = site.operator_id GROUP BY 1
        ) AS parts
    ) AS shares
FROM building AS b
LEFT JOIN building_state AS s ON s.building_id = b.id
LEFT JOIN building_result AS r ON r.building_id = b.id
WHERE (CAST(:operator_id AS bigint) IS NULL
        OR EXISTS (SELECT FROM site WHERE site.id = ANY (r.site_ids) AND site.operator_id = :operator_id)
        OR b.id IN (
            SELECT building_id FROM violation JOIN site ON site.id = site_id WHERE state = 'confirmed' AND operator_id = :operator_id))
    AND (CAST(:id AS bigint) IS NULL OR b.id = :id)
    AND (CAST(:code AS text) IS NULL OR b.code = :code)
    AND b.id > :after
ORDER BY b.id LIMIT :limit;

-- name: violations
-- The open violations, by id. With :as_report they are by code instead. A removed site's is among them until it is closed.
SELECT v.id, v.site_id, coalesce(site.code, v.site_code, '') AS site, operator.name AS operator, v.building_id,
    coalesce(b.code, v.building_code) AS building, b.address, v.state, v.quotient, v.share, v.role, v.opened_at,
    (v.opened_at AT TIME ZONE (SELECT time_zone FROM setting))::date AS opened_on,
    r.worst_case, named_doubts(r.doubts) AS doubts, r.quotient AS predicted_quotient, place.kind AS place_kind,
    coalesce(place.latitude, r.latitude) AS latitude, coalesce(place.longitude, r.longitude) AS longitude
FROM violation AS v CROSS JOIN violation_place(v.building_id) AS place LEFT JOIN site ON site.id = v.site_id
LEFT JOIN operator ON operator.id = site.operator_id
LEFT JOIN building AS b ON b.id = v.building_id
LEFT JOIN building_result AS r ON r.building_id = v.building_id
WHERE v.closed_at IS NULL
    AND (CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id)
    AND (CAST(:site_id AS bigint) IS NULL OR v.site_id = :site_id)
    AND (CAST(:building_id AS bigint) IS NULL OR v.building_id = :building_id)
    AND v.id > :after
ORDER BY CASE WHEN :as_report THEN coalesce(site.code, v.site_code) END,
    CASE WHEN :as_report THEN coalesce(b.code, v.building_code) END, v.id
LIMIT :limit;

-- name: obligations
-- The open obligations: the overdue first, then those of sites in violation, then the rest; each by its date.
-- `urgency` packs that rank and the date into one number, so that a page can start after (:urgency, :after).
SELECT * FROM (
    SELECT o.id, o.site_id, site.code AS site, site.name, site.address, operator.name AS operator, site.region, o.kind,
        o.due_on, o.due_on < (SELECT registry_today()) AS overdue, o.reasons,
        o.site_id IN (SELECT site_id FROM violation WHERE closed_at IS NULL AND state <> 'cleared') AS in_violation,
        site.id IN (SELECT site_id FROM violation WHERE state = 'confirmed') AS confirmed
    FROM obligation AS o JOIN site ON site.id = o.site_id LEFT JOIN operator ON operator.id = site.operator_id
    WHERE o.closed_at IS NULL
        AND (CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id)
        AND (CAST(:site_id AS bigint) IS NULL OR o.site_id = :site_id)
        AND (CAST(:operator AS text) IS NULL OR operator.name = :operator)
        AND (CAST(:region AS text) IS NULL OR site.region = :region)
        AND (CAST(:kind AS text) IS NULL OR o.kind = :kind)
        AND (CAST(:search AS text) IS NULL
            OR concat_ws(' ', site.code, site.name, site.address, site.region, operator.name) ~ :search)
) AS open_obligation, LATERAL (
    SELECT (CASE WHEN overdue THEN 1 WHEN in_violation THEN 2 ELSE 3 END) * 10000000 + (due_on - date '0001-01-01') AS urgency
) AS ranked
WHERE (urgency, id) > (CAST(:urgency AS bigint), CAST(:after AS bigint)) AND (overdue OR NOT :overdue)
ORDER BY urgency, id LIMIT :limit;

-- name: protocols
-- The protocols as they are judged now, each under the site that answers for it.
-- With :with_predictions, each result gains its building's id and that building's predicted quotient now.
SELECT p.id, p.code, coalesce(site.id, p.site_id) AS site_id, site.code AS site, p.handset, p.measured_on, v.valid, v.quotient, v.faults,
    v.remarks || v.outcome AS remarks, v.is_withdrawn AS withdrawn,
    CASE WHEN :with_predictions THEN (
        SELECT coalesce(jsonb_agg(result || jsonb_build_object('building_id', b.id, 'predicted_quotient', r.quotient)), '[]')
        FROM jsonb_array_elements(v.results) AS result
        LEFT JOIN building AS b ON b.code = result ->> 'building'
        LEFT JOIN building_result AS r ON r.building_id = b.id
    ) ELSE v.results END AS results
FROM protocol AS p JOIN protocol_verdict AS v ON v.protocol_id = p.id LEFT JOIN site ON site.id = present_site(p.site_id)
WHERE (CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id)
    AND (CAST(:site_id AS bigint) IS NULL OR p.site_id = ANY (lineage('site', :site_id))) AND p.id > :after
ORDER BY p.id LIMIT :limit;

-- name: unproven_buildings
-- The buildings at which a site is not proven and has no open violation, the highest worst case first.
SELECT b.id, b.code, b.address, r.quotient, r.worst_case, named_doubts(r.doubts) AS doubts
FROM unproven_building AS u JOIN site ON site.id = u.site_id
JOIN building AS b ON b.id = u.building_id JOIN building_result AS r ON r.building_id = b.id
WHERE u.site_id = :site_id AND (CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id)
    AND NOT EXISTS (SELECT FROM violation WHERE site_id = u.site_id AND building_id = b.id AND closed_at IS NULL)
ORDER BY r.worst_case DESC, b.id LIMIT :limit;

-- name: conflicts
SELECT site.code AS site, operator.name AS operator, c.building_id, b.code AS building, c.kind, c.quotient
FROM conflict AS c JOIN site ON site.id = c.site_id JOIN building AS b ON b.id = c.building_id
LEFT JOIN operator ON operator.id = site.operator_id
WHERE (CAST(:operator_id AS bigint) IS NULL OR site.operator_id = :operator_id)
    AND (CAST(:site_id AS bigint) IS NULL OR c.site_id = :site_id)
ORDER BY site.code, b.code, c.kind LIMIT :limit;

-- name: contacts
SELECT c.id, operator.name AS operator, c.channel, c.address, c.language,
    CASE WHEN c.operator_id IS NULL THEN 'regulator' ELSE 'operator' END AS role
FROM contact AS c LEFT JOIN operator ON operator.id = c.operator_id
WHERE c.removed_at IS NULL AND (CAST(:operator_id AS bigint) IS NULL OR c.operator_id = :operator_id) AND c.id > :after
ORDER BY c.id LIMIT :limit;

-- name: operators
SELECT id, name FROM operator WHERE (CAST(:operator_id AS bigint) IS NULL OR id = :operator_id) AND id > :after
ORDER BY id LIMIT :limit;

-- name: regions
SELECT DISTINCT region FROM site
WHERE region IS NOT NULL AND (CAST(:operator_id AS bigint) IS NULL OR operator_id = :operator_id) ORDER BY 1 LIMIT 500;

-- name: buildings_near
-- The buildings in a site's reach, and any other where it has a confirmed violation. Those measured over the limit come
-- first, then those predicted to be, those that may be, and the nearest.
WITH near (id) AS (
    SELECT s.building_id FROM site_state AS site JOIN building_state AS s ON s.area && site.area
    JOIN building_result AS r ON r.building_id = s.building_id AND site.site_id = ANY (r.site_ids)
    WHERE site.site_id = :site_id
    UNION
    SELECT building_id FROM violation WHERE site_id = :site_id AND state = 'confirmed'
)
SELECT b.id, b.code, b.footprint, r.quotient, r.worst_case, s.stale,
    CASE WHEN r.worst_case > 1 THEN named_doubts(r.doubts, :operator) END AS doubts
FROM near JOIN building AS b USING (id) LEFT JOIN building_state AS s ON s.building_id = b.id
LEFT JOIN building_result AS r ON r.building_id = b.id LEFT JOIN site_state AS site ON site.site_id = :site_id
ORDER BY b.id IN (SELECT building_id FROM violation WHERE state = 'confirmed') DESC,
    coalesce(r.quotient, 0) > 1 DESC, coalesce(r.worst_case, 0) > 1 DESC,
    least_distance_m(s.latitude, s.longitude, site.latitude, site.longitude) LIMIT :limit;

-- name: site_version
-- A digest that changes whenever something that the site's page shows does.
SELECT md5(concat_ws(' ',
    (SELECT s FROM site_status AS s WHERE site_id = :site_id),
    (SELECT max(id) FROM change_event WHERE site_id = :site_id),
    (SELECT max(id) FROM step WHERE site_id = :site_id),
    (SELECT max(id) FROM status_history WHERE site_id = :site_id),
    (SELECT zones_at FROM site_result WHERE site_id = :site_id),
    (SELECT max(happened_at) FROM change_event WHERE table_name IN ('coverage', 'skipped_building')),
    (
        -- A protocol's points get new ids whenever it is judged.
        SELECT (max(m.id), count(*)) FROM site_state AS site JOIN protocol_verdict AS v ON v.area && site.area
        JOIN measured_point AS m USING (protocol_id) WHERE site.site_id = :site_id
    ),
    (
        SELECT max(r.assessed_at) FROM site_state AS site JOIN building_state AS s ON s.area && site.area
        JOIN building_result AS r USING (building_id) WHERE site.site_id = :site_id
    )));

-- name: rules
-- The name and title of the rule set in force, and the registry's time zone.
SELECT rules ->> 'name' AS name, rules ->> 'title' AS title, time_zone FROM setting;
