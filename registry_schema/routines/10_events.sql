-- Where every change starts: triggers turn each change to the register into a row of change_event.
--
-- The event is written in the writer's own transaction, so it is committed or rolled back with the change, whoever made
-- it and whether or not emfwatch is running. From that commit, 30_status.sql shows the sites that the change may touch
-- as pending, and a NOTIFY wakes the daemon, which has a worker route the event.
--
--   record_changes()   the trigger function, which writes the events
--   watch(table)       attaches it to a table
--
-- A writer may set three things for its transaction, with SET LOCAL:
--
--   emfwatch.actor     the author to record; by default, the database role
--   emfwatch.baseline  'on' if the new rows are existing installations, which need no measurement or approval
--   emfwatch.operator  the operator whose data these are; see 12_guard.sql

-- A table's columns that cannot alter an exposure result. A change to only these is recorded, with alters_field false.
CREATE OR REPLACE FUNCTION cosmetic_columns(table_name text) RETURNS text[] LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE table_name
        WHEN 'operator' THEN '{id,name}'::text[]
        WHEN 'site' THEN '{code,operator_id,region,name,address,last_measured_on,open_country,'
            'owner_name,owner_affiliation,owner_address,designer,commissioned_year}'
        WHEN 'antenna' THEN '{code,transmitter_model,modulation,polarization,antenna_model,'
            'cable_type,cable_loss_db_per_100m,cable_length_m,hours_per_day}'
        WHEN 'building' THEN '{code,name,address}'
        WHEN 'coverage' THEN '{name,part}'
        WHEN 'skipped_building' THEN '{name,code,file,place,cause}'
        WHEN 'setting' THEN '{time_zone}'
        ELSE '{}' END
$$;

-- Whether a change alters only what is known of a site, an antenna or a building. It may alter a result, but no reading.
-- That is the roof's height, what a height is measured from, a tilt of 0 against none, a first band around the same
-- frequency, or a building's first roof. Beside a pattern file, an electrical tilt of 0 is not the same as none.
CREATE OR REPLACE FUNCTION only_restates(table_name text, before jsonb, after jsonb) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT coalesce(before - free = after - free, false) AND NOT EXISTS (
        SELECT FROM unnest('{downtilt_deg,electrical_downtilt_deg}'::text[]) AS tilt
        WHERE coalesce((before ->> tilt)::float8, 0) <> coalesce((after ->> tilt)::float8, 0))
    FROM (
        SELECT cosmetic_columns(table_name) || '{roof_height_m,height_from,downtilt_deg}'::text[]
            || CASE WHEN before ->> 'pattern' IS NULL THEN '{electrical_downtilt_deg}'::text[] END
            || CASE WHEN before ->> 'band_low_mhz' IS NULL THEN '{band_low_mhz,band_high_mhz}'::text[] END
            || CASE WHEN before ->> 'roof' IS NULL THEN '{roof}'::text[] END AS free
    ) AS columns
$$;

-- Writes one event for each row that the statement changed, and notifies the daemon if there was any.
-- It runs as its owner, so that a role with no right to change_event can still write the register. extra_float_digits
-- is fixed so that the JSON has every digit of a number, whatever the writer's session has set.
CREATE OR REPLACE FUNCTION record_changes() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path FROM CURRENT SET extra_float_digits = 1 SET jit = off AS $$
DECLARE
    -- A query that gives (before, after) as JSON for each changed row. $6 and $7 are bound under USING below.
    changed_rows text := CASE
        WHEN TG_LEVEL = 'ROW' THEN 'SELECT $6, $7'
        WHEN TG_OP = 'INSERT' THEN 'SELECT NULL::jsonb, to_jsonb(n.*) FROM new_rows AS n'
        WHEN TG_OP = 'DELETE' THEN 'SELECT to_jsonb(o.*), NULL::jsonb FROM old_rows AS o'
        WHEN TG_OP = 'UPDATE' THEN 'SELECT to_jsonb(o.*), to_jsonb(n.*) FROM old_rows AS o JOIN new_rows AS n USING (id)'
        -- TRUNCATE also removes rows that this transaction cannot see. One more event, with no row, stands for those.
        ELSE format('SELECT to_jsonb(o.*), NULL::jsonb FROM %s AS o UNION ALL SELECT NULL, NULL', TG_RELID::regclass)
    END;
    baseline boolean := TG_OP = 'INSERT' AND enters_baseline();
    -- The column that says which site a row belongs to. Where a table has none, the event's site_id is null.
    -- A skipped row changes no site, so it stays out of the site's history and of its operator's feed.
    site_key text := CASE TG_TABLE_NAME WHEN 'site' THEN 'id' WHEN 'rejected_row' THEN '' ELSE 'site_id' END;
    event_count bigint;
BEGIN
    EXECUTE format($insert$
        WITH change (before, after) AS MATERIALIZED (%s)
        INSERT INTO change_event (happened_at, batch, actor, database_user, table_name, row_id, site_id, former_site_id,
                                  before, after, baseline, alters_field, by_regulator)
        SELECT $1 AS happened_at,
            (SELECT current_batch()) AS batch,
            coalesce(nullif(current_setting('emfwatch.actor', true), ''), session_user) AS actor,
            session_user AS database_user,
            $2 AS table_name,
            (coalesce(after, before) -> 'id')::bigint AS row_id,
            (coalesce(after, before) -> $3)::bigint AS site_id,
            CASE WHEN before -> $3 <> after -> $3 THEN (before -> $3)::bigint END AS former_site_id,
            before,
            after,
            $4 AS baseline,
            $2 IN ('site', 'antenna', 'pattern', 'building', 'setting', 'terrain', 'wire_model', 'coverage',
                   'skipped_building')
                AND (before IS NULL OR after IS NULL OR before - $5 <> after - $5) AS alters_field,
            $8 AS by_regulator
        FROM change
        -- An update that leaves a row as it was makes no event.
        WHERE coalesce(before <> after, true)
    $insert$, changed_rows)
    USING registry_now(),                   -- $1
        TG_TABLE_NAME::text,                -- $2
        site_key,                           -- $3
        baseline,                           -- $4
        cosmetic_columns(TG_TABLE_NAME),    -- $5
        to_jsonb(OLD),                      -- $6, in a row trigger only
        to_jsonb(NEW),                      -- $7, in a row trigger only
        acts_as_regulator();                -- $8
    GET DIAGNOSTICS event_count = ROW_COUNT;
    IF event_count > 0 THEN
        NOTIFY emfwatch;
    END IF;
    RETURN NULL;
END
$$;
REVOKE ALL ON FUNCTION record_changes FROM PUBLIC;

-- A trigger function that refuses the statement. The trigger's argument is the message.
CREATE OR REPLACE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE check_violation USING MESSAGE = format('%s: %s', TG_TABLE_NAME, TG_ARGV[0]);
END
$$;

-- Has every change to a table recorded, and keeps its ids from changing.
-- Statement triggers are several times quicker on bulk loads, but logical replication fires only row triggers.
-- So a session in replica mode gets the row trigger, and any other gets the statement triggers.
CREATE OR REPLACE PROCEDURE watch(name text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($ddl$
        CREATE OR REPLACE TRIGGER record_inserts AFTER INSERT ON %1$I
            REFERENCING NEW TABLE AS new_rows EXECUTE FUNCTION record_changes();
        CREATE OR REPLACE TRIGGER record_updates AFTER UPDATE ON %1$I
            REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows EXECUTE FUNCTION record_changes();
        CREATE OR REPLACE TRIGGER record_deletes AFTER DELETE ON %1$I
            REFERENCING OLD TABLE AS old_rows EXECUTE FUNCTION record_changes();
        CREATE OR REPLACE TRIGGER record_truncate BEFORE TRUNCATE ON %1$I EXECUTE FUNCTION record_changes();
        CREATE OR REPLACE TRIGGER record_replicated AFTER INSERT OR UPDATE OR DELETE ON %1$I
            FOR EACH ROW EXECUTE FUNCTION record_changes();
        CREATE OR REPLACE TRIGGER keep_id BEFORE UPDATE OF id ON %1$I
            FOR EACH ROW WHEN (OLD.id <> NEW.id) EXECUTE FUNCTION refuse('an id cannot change; history refers to it');
        ALTER TABLE %1$I ENABLE ALWAYS TRIGGER record_truncate, ENABLE ALWAYS TRIGGER keep_id,
            ENABLE REPLICA TRIGGER record_replicated;
    $ddl$, name);
END
$$;

-- The register. 22_coverage.sql watches coverage too, and 40_history.sql declarations, permits and protocols.
CALL watch('operator');
CALL watch('site');
CALL watch('antenna');
CALL watch('pattern');
CALL watch('building');
CALL watch('setting');
CALL watch('terrain');
CALL watch('wire_model');
CALL watch('workplace');
CALL watch('rejected_row');

-- The rest of this file holds the rules of the register that a CHECK constraint cannot express.

CREATE OR REPLACE TRIGGER keep_row BEFORE DELETE OR TRUNCATE ON setting
    EXECUTE FUNCTION refuse('there must always be a rule set; change it with "emfwatch rules use"');

-- A writer that knows nothing of bands may set a frequency outside the stored one. That band is then out of date.
CREATE OR REPLACE FUNCTION drop_band() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NEW.band_low_mhz := NULL;
    NEW.band_high_mhz := NULL;
    RETURN NEW;
END
$$;
CREATE OR REPLACE TRIGGER drop_stale_band BEFORE UPDATE OF frequency_mhz ON antenna FOR EACH ROW
    WHEN (NEW.frequency_mhz NOT BETWEEN OLD.band_low_mhz AND OLD.band_high_mhz
        AND (NEW.band_low_mhz, NEW.band_high_mhz) = (OLD.band_low_mhz, OLD.band_high_mhz))
    EXECUTE FUNCTION drop_band();
ALTER TABLE antenna ENABLE ALWAYS TRIGGER drop_stale_band;

-- Today's date in the registry's time zone. It runs as its owner, since a writer may have no right to read `setting`.
CREATE OR REPLACE FUNCTION registry_today() RETURNS date LANGUAGE sql STABLE SECURITY DEFINER
SET search_path FROM CURRENT AS $$
    SELECT (registry_now() AT TIME ZONE time_zone)::date FROM setting
$$;

-- A measurement dated in the future would put off the next routine measurement.
CREATE OR REPLACE TRIGGER measured_in_the_past BEFORE INSERT OR UPDATE OF last_measured_on ON site
    FOR EACH ROW WHEN (NEW.last_measured_on > registry_today() OR NEW.last_measured_on < '0001-01-01')
    EXECUTE FUNCTION refuse('last_measured_on is in the future, or is no date');
