-- Whether an antenna's change leaves the place at which it was on the air for its site: it is deleted, taken off the
-- air, moved, or given to another site. An index of change events rests on this.
CREATE FUNCTION vacates_place(before jsonb, after jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT before ->> 'status' IN ('active', 'standby') AND (
        after IS NULL OR after ->> 'status' NOT IN ('active', 'standby') OR before -> 'site_id' <> after -> 'site_id'
        OR before -> 'latitude' <> after -> 'latitude' OR before -> 'longitude' <> after -> 'longitude')
$$;
