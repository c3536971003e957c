-- A result of an earlier engine has no worst case. Migrating has every building assessed again.
ALTER TABLE building_result ADD COLUMN worst_case DOUBLE PRECISION, ADD COLUMN doubts JSONB;

ALTER TABLE finding
    DROP CONSTRAINT finding_kind_known,
    ADD CONSTRAINT finding_kind_known CHECK (kind IN ('near_zone', 'roof', 'not_proven'));
