-- History is only ever added to. These triggers hold for the owner too, and in replica mode.

CREATE OR REPLACE PROCEDURE seal(name text, columns text DEFAULT '') LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($ddl$
        CREATE OR REPLACE TRIGGER keep_history BEFORE DELETE OR TRUNCATE OR UPDATE %2$s ON %1$I
            EXECUTE FUNCTION refuse('history cannot be altered or deleted');
        ALTER TABLE %1$I ENABLE ALWAYS TRIGGER keep_history;
    $ddl$, name, columns);
END
$$;

CALL seal('change_event', 'OF id, happened_at, batch, actor, database_user, table_name, row_id, site_id, former_site_id,
    before, after, baseline, alters_field');
CALL seal('snapshot');
CALL seal('step');
CALL seal('status_history');
CALL seal('declaration');
CALL seal('permit');
CALL seal('protocol');

-- Their events give them an author, and a place in the order of a site's changes.
CALL watch('declaration');
CALL watch('permit');
CALL watch('protocol');

CREATE OR REPLACE TRIGGER declared_in_the_past BEFORE INSERT ON declaration
    FOR EACH ROW WHEN (NEW.declared_on > registry_today())
    EXECUTE FUNCTION refuse('declared_on is in the future');
