-- Migrating has every site routed again, which fills these in. Until then every site is pending.
ALTER TABLE site_state
    ADD COLUMN is_off_air BOOLEAN DEFAULT 'false' NOT NULL,
    ADD COLUMN has_doubtful_height BOOLEAN DEFAULT 'false' NOT NULL;
CREATE INDEX site_state_off_air_idx ON site_state (site_id) WHERE is_off_air;
CREATE INDEX site_state_doubtful_height_idx ON site_state (site_id) WHERE has_doubtful_height;
CREATE INDEX building_result_no_worst_case_idx ON building_result USING gin (site_ids) WHERE worst_case IS NULL;

ALTER TABLE status_history ADD COLUMN former_reason TEXT;
