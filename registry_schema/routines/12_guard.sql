-- The one guard for what only a regulator may set. With these columns of `site`, an operator could close its own
-- obligations, soften its own verdict, or pass its duties to somebody else:
--
--   last_measured_on, planned_height_m, background, open_country, and operator_id once the site has an operator
--
-- emfwatch's own role is a regulator's, so it marks each transaction that carries an operator's data, with SET LOCAL:
--
--   emfwatch.operator  the operator's name. It can only take rights away
--
-- The functions written with RETURN are bound to their tables here and now, so no temporary table can stand in for
-- one. They are inlined too, so a trigger's WHEN costs a bulk load next to nothing.

-- Whether the role that signed in is a regulator's, whosever data it carries.
CREATE OR REPLACE FUNCTION may_set_rules() RETURNS boolean LANGUAGE sql STABLE
RETURN has_table_privilege(session_user, 'setting'::regclass::oid, 'UPDATE');

-- The operator whose data this transaction is marked as carrying, or null.
CREATE OR REPLACE FUNCTION marked_operator() RETURNS text LANGUAGE sql STABLE
RETURN nullif(current_setting('emfwatch.operator', true), '');

-- Whether what this transaction writes is the regulator's own word.
CREATE OR REPLACE FUNCTION acts_as_regulator() RETURNS boolean LANGUAGE sql STABLE
RETURN may_set_rules() AND marked_operator() IS NULL;

-- Whether this transaction's new rows are existing installations. Only a regulator's role can say so.
CREATE OR REPLACE FUNCTION enters_baseline() RETURNS boolean LANGUAGE sql STABLE
RETURN coalesce(current_setting('emfwatch.baseline', true), '') = 'on' AND may_set_rules();

-- This does nothing, and is there to be granted: a role that may execute it passes the guard, yet cannot set the rules.
CREATE OR REPLACE FUNCTION write_reserved_columns() RETURNS boolean LANGUAGE sql IMMUTABLE RETURN true;
REVOKE ALL ON FUNCTION write_reserved_columns FROM PUBLIC;

CREATE OR REPLACE FUNCTION passes_guard() RETURNS boolean LANGUAGE sql STABLE
RETURN acts_as_regulator() OR marked_operator() IS NULL
    AND has_function_privilege(session_user, 'write_reserved_columns()'::regprocedure::oid, 'EXECUTE');

-- The last_measured_on that a site is left with when a writer states another than the one on file. An operator's
-- records lag behind the regulator's, so its earlier or empty date is no error, and changes nothing.
-- The trigger and the import's tally both ask here.
CREATE OR REPLACE FUNCTION resulting_measured_on(site_id bigint, on_file date, stated date) RETURNS date
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN greatest(stated, CASE WHEN NOT passes_guard() THEN on_file END,
        -- No stated date sets aside a complete measurement that is on file.
        (SELECT measured_on FROM site_survey AS s WHERE s.site_id = resulting_measured_on.site_id));
END
$$;

-- Refuses the statement. `registry_schema/guard.py` knows the error by its constraint's name.
CREATE OR REPLACE PROCEDURE refuse_reserved(deed text, way_out text) LANGUAGE plpgsql AS $$
BEGIN
    RAISE insufficient_privilege USING CONSTRAINT = 'reserved_to_regulator',
        MESSAGE = format('only a regulator may %s; %s', deed, way_out),
        HINT = 'The regulator''s own system needs: GRANT EXECUTE ON FUNCTION write_reserved_columns TO its_role';
END
$$;

-- Refuses a new or changed site that sets a reserved column. For a new one, each value of OLD is null.
CREATE OR REPLACE FUNCTION guard_site() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    altered text;
BEGIN
    IF TG_OP = 'UPDATE' AND NEW.last_measured_on IS DISTINCT FROM OLD.last_measured_on THEN
        NEW.last_measured_on := resulting_measured_on(OLD.id, OLD.last_measured_on, NEW.last_measured_on);
    END IF;
    IF passes_guard() THEN
        RETURN NEW;
    END IF;
    altered := concat_ws(', ',
        CASE WHEN NEW.last_measured_on IS DISTINCT FROM OLD.last_measured_on THEN 'last_measured_on' END,
        CASE WHEN NEW.planned_height_m IS DISTINCT FROM OLD.planned_height_m THEN 'planned_height_m' END,
        CASE WHEN NEW.background <> coalesce(OLD.background, 0) THEN 'background' END,
        CASE WHEN NEW.open_country <> coalesce(OLD.open_country, false) THEN 'open_country' END,
        CASE WHEN OLD.operator_id IS NOT NULL AND NEW.operator_id IS DISTINCT FROM OLD.operator_id THEN 'operator' END);
    IF altered <> '' THEN
        CALL refuse_reserved(format('set %s of site %s', altered, NEW.code), 'leave that out, or as it is on file');
    END IF;
    RETURN NEW;
END
$$;

CREATE OR REPLACE TRIGGER guard_updates BEFORE UPDATE ON site FOR EACH ROW
    WHEN ((OLD.last_measured_on, OLD.planned_height_m, OLD.background, OLD.open_country, OLD.operator_id)
        IS DISTINCT FROM (NEW.last_measured_on, NEW.planned_height_m, NEW.background, NEW.open_country, NEW.operator_id))
    EXECUTE FUNCTION guard_site();
-- AFTER, since a BEFORE trigger would take the row of an upsert for a new site, though it repeats what is on file.
CREATE OR REPLACE TRIGGER guard_inserts AFTER INSERT ON site FOR EACH ROW
    WHEN ((num_nonnulls(NEW.last_measured_on, NEW.planned_height_m) > 0 OR NEW.background <> 0 OR NEW.open_country)
        AND NOT passes_guard() AND NOT enters_baseline())
    EXECUTE FUNCTION guard_site();

-- A site that comes with an operator's data is that operator's.
CREATE OR REPLACE FUNCTION guard_new_owners() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path FROM CURRENT AS $$
DECLARE
    stray text := (
        SELECT min(code) FROM new_rows
        WHERE operator_id IS DISTINCT FROM (SELECT id FROM operator WHERE name = marked_operator()));
BEGIN
    IF stray IS NOT NULL THEN
        CALL refuse_reserved(format('set operator of site %s', stray), format('name %s', marked_operator()));
    END IF;
    RETURN NULL;
END
$$;
REVOKE ALL ON FUNCTION guard_new_owners FROM PUBLIC;
CREATE OR REPLACE TRIGGER guard_new_owners AFTER INSERT ON site REFERENCING NEW TABLE AS new_rows
    WHEN (marked_operator() IS NOT NULL) EXECUTE FUNCTION guard_new_owners();

-- A background and a planned height make a verdict stricter. They would be shaken off by deleting the site and adding
-- it again, or by moving its antennas to another site.
CREATE OR REPLACE FUNCTION guard_leaving() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path FROM CURRENT AS $$
DECLARE
    former site;
    successor site;
    lost text;
BEGIN
    IF TG_TABLE_NAME = 'site' THEN
        former := OLD;
    ELSE
        SELECT * INTO former FROM site WHERE id = OLD.site_id;
        SELECT * INTO successor FROM site WHERE id = NEW.site_id;
    END IF;
    lost := concat_ws(', ',
        CASE WHEN former.planned_height_m > coalesce(successor.planned_height_m, 0) THEN 'planned_height_m' END,
        CASE WHEN former.background > coalesce(successor.background, 0) THEN 'background' END);
    IF lost <> '' THEN
        CALL refuse_reserved(
            format('%s site %s, which has %s set',
                CASE TG_OP WHEN 'DELETE' THEN 'delete' ELSE 'move an antenna from' END, former.code, lost),
            'keep the site, and mark what is gone as dismantled');
    END IF;
    RETURN coalesce(NEW, OLD);
END
$$;
REVOKE ALL ON FUNCTION guard_leaving FROM PUBLIC;
CREATE OR REPLACE TRIGGER guard_deletes BEFORE DELETE ON site FOR EACH ROW
    WHEN (NOT passes_guard()) EXECUTE FUNCTION guard_leaving();
CREATE OR REPLACE TRIGGER guard_moves BEFORE UPDATE OF site_id ON antenna FOR EACH ROW
    WHEN (OLD.site_id <> NEW.site_id AND NOT passes_guard()) EXECUTE FUNCTION guard_leaving();
CREATE OR REPLACE TRIGGER guard_truncate BEFORE TRUNCATE ON site
    WHEN (NOT passes_guard()) EXECUTE FUNCTION refuse('only a regulator may truncate this table');

-- They hold in replica mode too.
ALTER TABLE site ENABLE ALWAYS TRIGGER guard_updates, ENABLE ALWAYS TRIGGER guard_inserts,
    ENABLE ALWAYS TRIGGER guard_new_owners, ENABLE ALWAYS TRIGGER guard_deletes, ENABLE ALWAYS TRIGGER guard_truncate;
ALTER TABLE antenna ENABLE ALWAYS TRIGGER guard_moves;
