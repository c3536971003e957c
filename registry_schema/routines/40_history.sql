-- History is only ever added to. These triggers hold for the owner too, and in replica mode.

-- Makes a table append-only. With `columns`, as 'OF a, b', its other columns may still be updated.
CREATE OR REPLACE PROCEDURE seal(name text, columns text DEFAULT '') LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($ddl$
        CREATE OR REPLACE TRIGGER keep_history BEFORE DELETE OR TRUNCATE OR UPDATE %2$s ON %1$I
            EXECUTE FUNCTION refuse('history cannot be altered or deleted');
        ALTER TABLE %1$I ENABLE ALWAYS TRIGGER keep_history;
    $ddl$, name, columns);
END
$$;

-- Of a change event, only handled_at may change.
CALL seal('change_event', 'OF id, happened_at, batch, actor, database_user, table_name, row_id, site_id, former_site_id,
    before, after, baseline, alters_field, by_regulator');
CALL seal('snapshot');
CALL seal('site_version', 'OF id, site_id, snapshot, latitude, longitude, spread_m, reach_m');
CALL seal('step');  -- History entries.
CALL seal('status_history');
CALL seal('declaration');
CALL seal('permit');
CALL seal('protocol');
CALL seal('decision');

-- Change events give these records an author, and a place in the order of a site's changes.
CALL watch('declaration');
CALL watch('permit');
CALL watch('protocol');
CALL watch('decision');

CREATE OR REPLACE TRIGGER declared_in_the_past BEFORE INSERT ON declaration
    FOR EACH ROW WHEN (NEW.declared_on > registry_today())
    EXECUTE FUNCTION refuse('declared_on is in the future');

-- The sites whose present status, reason or operator differs from their latest row of status_history.
-- The moment of "pending" that follows every change is left out, unless the backlog is over ten minutes old.
CREATE OR REPLACE VIEW unrecorded_status AS
SELECT s.site_id, s.operator, s.status, s.reason, last.status AS former_status, last.reason AS former_reason
FROM site_status AS s
LEFT JOIN LATERAL (SELECT * FROM status_history WHERE site_id = s.site_id ORDER BY id DESC LIMIT 1) AS last ON true
WHERE (s.operator, s.status, s.reason) IS DISTINCT FROM (last.operator, last.status, last.reason)
    AND (s.reason IS DISTINCT FROM 'pending' OR (SELECT since < registry_now() - interval '10 minutes' FROM backlog));
