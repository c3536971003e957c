-- Statements for registry_schema/saved_mappings.py. An :operator_id of NULL is the regulator.

-- name: usable
-- The owner's mappings and the shared ones, or only that called :name. Of two with one name, it is the owner's.
SELECT DISTINCT ON (name) name, kind, toml, is_shared, operator_id IS NOT DISTINCT FROM :operator_id AS is_own,
    saved_by, saved_at
FROM saved_mapping
WHERE (operator_id IS NOT DISTINCT FROM :operator_id OR is_shared) AND coalesce(name = :name, true)
ORDER BY name, operator_id NULLS LAST;

-- name: save
INSERT INTO saved_mapping (name, operator_id, is_shared, kind, toml, saved_by)
VALUES (:name, :operator_id, :is_shared, :kind, :toml, :saved_by)
ON CONFLICT (name, operator_id) DO UPDATE SET is_shared = excluded.is_shared, kind = excluded.kind,
    toml = excluded.toml, saved_by = excluded.saved_by, saved_at = excluded.saved_at;

-- name: delete
DELETE FROM saved_mapping WHERE name = :name AND operator_id IS NOT DISTINCT FROM :operator_id;
