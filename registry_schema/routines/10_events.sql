-- Every change to the register becomes a change_event, in the writer's own transaction.

-- The columns that cannot alter a field.
CREATE OR REPLACE FUNCTION cosmetic_columns(table_name text) RETURNS text[] LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE table_name
        WHEN 'operator' THEN '{id,name}'::text[]
        WHEN 'site' THEN '{code,operator_id,region,name,address,last_measured_on,open_country,'
            'owner_name,owner_affiliation,owner_address,designer,commissioned_year,roof_height_m}'
        WHEN 'antenna' THEN '{code,transmitter_model,modulation,polarization,antenna_model,'
            'cable_type,cable_loss_db_per_100m,cable_length_m,hours_per_day}'
        WHEN 'building' THEN '{code,name,address}'
        WHEN 'setting' THEN '{time_zone}'
        ELSE '{}' END
$$;

-- It runs as its owner, so that a role with no right to change_event can still write the register.
CREATE OR REPLACE FUNCTION record_changes() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path FROM CURRENT SET extra_float_digits = 1 SET jit = off AS $$
DECLARE
    changes text := CASE
        WHEN TG_LEVEL = 'ROW' THEN 'SELECT $6, $7'
        WHEN TG_OP = 'INSERT' THEN 'SELECT NULL::jsonb, to_jsonb(n.*) FROM new_rows AS n'
        WHEN TG_OP = 'DELETE' THEN 'SELECT to_jsonb(o.*), NULL::jsonb FROM old_rows AS o'
        WHEN TG_OP = 'UPDATE' THEN 'SELECT to_jsonb(o.*), to_jsonb(n.*) FROM old_rows AS o JOIN new_rows AS n USING (id)'
        -- An old snapshot may hide rows that TRUNCATE removes all the same. The empty event covers those.
        ELSE format('SELECT to_jsonb(o.*), NULL::jsonb FROM %s AS o UNION ALL SELECT NULL, NULL', TG_RELID::regclass)
    END;
    -- Only those who may set the rules can declare that something new has always been there.
    baseline boolean := TG_OP = 'INSERT' AND coalesce(current_setting('emfwatch.baseline', true), '') = 'on'
        AND has_table_privilege(session_user, 'setting', 'UPDATE');
    site_key text := CASE TG_TABLE_NAME WHEN 'site' THEN 'id' ELSE 'site_id' END;
    recorded bigint;
BEGIN
    EXECUTE format($insert$
        WITH change (before, after) AS MATERIALIZED (%s)
        INSERT INTO change_event (happened_at, batch, actor, database_user, table_name, row_id, site_id, former_site_id,
                                  before, after, baseline, alters_field)
        SELECT $1, (SELECT current_batch()),
            coalesce(nullif(current_setting('emfwatch.actor', true), ''), session_user), session_user, $2,
            (coalesce(after, before) -> 'id')::bigint,
            (coalesce(after, before) -> $3)::bigint,
            CASE WHEN before -> $3 <> after -> $3 THEN (before -> $3)::bigint END,
            before, after, $4,
            $2 IN ('site', 'antenna', 'pattern', 'building', 'setting', 'terrain', 'wire_model')
                AND (before IS NULL OR after IS NULL OR before - $5 <> after - $5)
        FROM change
        WHERE coalesce(before <> after, true)
    $insert$, changes)
    USING registry_now(), TG_TABLE_NAME::text, site_key, baseline, cosmetic_columns(TG_TABLE_NAME),
        to_jsonb(OLD), to_jsonb(NEW);
    GET DIAGNOSTICS recorded = ROW_COUNT;
    IF recorded > 0 THEN
        NOTIFY emfwatch;
    END IF;
    RETURN NULL;
END
$$;
REVOKE ALL ON FUNCTION record_changes FROM PUBLIC;

CREATE OR REPLACE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE check_violation USING MESSAGE = format('%s: %s', TG_TABLE_NAME, TG_ARGV[0]);
END
$$;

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

CALL watch('operator');
CALL watch('site');
CALL watch('antenna');
CALL watch('pattern');
CALL watch('building');
CALL watch('setting');
CALL watch('terrain');
CALL watch('wire_model');
CALL watch('workplace');

CREATE OR REPLACE TRIGGER keep_row BEFORE DELETE OR TRUNCATE ON setting
    EXECUTE FUNCTION refuse('there must always be a rule set; change it with "emfwatch rules use"');

CREATE OR REPLACE FUNCTION registry_today() RETURNS date LANGUAGE sql STABLE SECURITY DEFINER
SET search_path FROM CURRENT AS $$
    SELECT (registry_now() AT TIME ZONE time_zone)::date FROM setting
$$;

-- A measurement dated ahead would put off the routine one.
CREATE OR REPLACE TRIGGER measured_in_the_past BEFORE INSERT OR UPDATE OF last_measured_on ON site
    FOR EACH ROW WHEN (NEW.last_measured_on > registry_today() OR NEW.last_measured_on < '0001-01-01')
    EXECUTE FUNCTION refuse('last_measured_on is in the future, or is no date');
