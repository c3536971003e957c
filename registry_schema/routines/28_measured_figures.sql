-- The measured figure of a building: the one reading that is shown before its prediction, wherever it is shown.

-- The rule. Of one building's points, that is the highest standing excess, or else the highest sound result of the
-- latest day of measuring. An excess that is answered or expected says nothing of the building now. Nor does a zero
-- with no lower limit, or a radar's figure that the calculation governs.
CREATE OR REPLACE FUNCTION leading_point(points measured_point[]) RETURNS SETOF measured_point
LANGUAGE sql IMMUTABLE ROWS 1 AS $$
    SELECT * FROM unnest(points)
    WHERE excess = 'standing' OR excess IS NULL AND is_sound AND quotient > 0 AND NOT (details ->> 'is_calculated')::boolean
    ORDER BY CASE WHEN excess = 'standing' THEN shown END DESC NULLS LAST,
        max(measured_on) OVER (PARTITION BY protocol_id) DESC, quotient DESC, began_at DESC, point
    LIMIT 1
$$;

-- A point's result as it is shown. An excess counts for what is sure of it, as in its violation.
CREATE OR REPLACE FUNCTION shown_quotient(m measured_point) RETURNS float8 LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN m.excess IS NULL THEN m.quotient ELSE m.shown END
$$;

-- Whether the field may be well under a point's result: by more than 0.5 dB, which is a factor of 1.122. That is so
-- if values were under the instrument's range, or were logged too briefly.
CREATE OR REPLACE FUNCTION is_upper_bound(m measured_point) RETURNS boolean LANGUAGE sql IMMUTABLE AS $$
    SELECT m.excess IS NULL AND m.is_sound AND (m.quotient > m.shown * 1.122 OR m.quotient > 1)
$$;

-- The points at these buildings and places; with a null for keys, at all. An excess on the roof of a building, or in
-- one that is not protected, is not held against that building, but it was read there.
CREATE OR REPLACE FUNCTION points_at_buildings(keys bigint[]) RETURNS TABLE (building_id bigint, m measured_point)
LANGUAGE sql STABLE AS $$
    SELECT m.building_id, m FROM measured_point AS m WHERE m.building_id = ANY (keys) OR keys IS NULL AND m.building_id IS NOT NULL
    UNION ALL
    SELECT key, m FROM measured_point AS m, present_building((m.details ->> 'measured_building_id')::bigint) AS key
    WHERE m.excess IS NOT NULL AND m.details -> 'measured_building_id' <> coalesce(to_jsonb(m.building_id), 'null')
        AND key <> coalesce(m.building_id, 0) AND (keys IS NULL OR key = ANY (keys))
$$;

-- What measurements have settled at a building that has no standing excess. A low reading by itself settles nothing,
-- and a change that waits to be assessed may have ended a clearance.
CREATE OR REPLACE FUNCTION measured_effect(key bigint) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT CASE
        WHEN EXISTS (SELECT FROM violation WHERE building_id = key AND closed_at IS NULL AND state <> 'cleared')
            OR EXISTS (SELECT FROM building_state WHERE building_id = key AND stale) THEN 'none'
        WHEN EXISTS (SELECT FROM clearance WHERE building_id = key AND lapsed_at IS NULL) THEN 'cleared'
        WHEN EXISTS (SELECT FROM violation WHERE building_id = key AND closed_at IS NULL) THEN 'violation_cleared'
        ELSE 'none'
    END
$$;

-- Whether an operator may see a protocol's code, points and predictions. A null stands for the regulator.
CREATE OR REPLACE FUNCTION may_see_protocol_of(site_id bigint, viewer text) RETURNS boolean LANGUAGE sql STABLE AS $$
    SELECT viewer IS NULL OR EXISTS (
        SELECT FROM site JOIN operator ON operator.id = site.operator_id WHERE site.id = (SELECT present_site(site_id)) AND operator.name = viewer)
$$;

-- What a violation's building_id names: a `building`, a `place` with none, or a `deleted_building`. The last two have
-- the position of their reading, or the middle of the former outline.
CREATE OR REPLACE FUNCTION violation_place(key bigint) RETURNS TABLE (kind text, latitude float8, longitude float8)
LANGUAGE sql STABLE ROWS 1 AS $$
    SELECT CASE WHEN b.id IS NOT NULL THEN 'building' WHEN p.id IS NOT NULL THEN 'place' ELSE 'deleted_building' END,
        coalesce(p.latitude, former.middle[1]), coalesce(p.longitude, former.middle[0])
    FROM (SELECT) AS one LEFT JOIN building AS b ON b.id = key LEFT JOIN measured_place AS p ON p.id = key
    LEFT JOIN LATERAL (
        SELECT center(area) AS middle FROM former_outline WHERE building_id = key AND b.id IS NULL ORDER BY event_id DESC LIMIT 1
    ) AS former ON true
$$;
