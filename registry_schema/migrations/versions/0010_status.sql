-- Migrating has every site routed again, which fills these in. Until then every site is pending.
ALTER TABLE site_state
    ADD COLUMN is_off_air BOOLEAN DEFAULT 'false' NOT NULL,
    ADD COLUMN has_doubtful_height BOOLEAN DEFAULT 'false' NOT NULL;
CREATE INDEX site_state_off_air_idx ON site_state (site_id) WHERE is_off_air;
CREATE INDEX site_state_doubtful_height_idx ON site_state (site_id) WHERE has_doubtful_height;
CREATE INDEX building_result_no_worst_case_idx ON building_result USING gin (site_ids) WHERE worst_case IS NULL;

ALTER TABLE status_history ADD COLUMN former_reason TEXT;

-- A row that was skipped before this has no stated power, and counts within the neighbour distance alone.
ALTER TABLE rejected_row ADD COLUMN power_values JSONB;

DROP VIEW IF EXISTS unknown_field;
CREATE TABLE incomputable_place (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    site_id BIGINT,
    rejected_row_id BIGINT,
    latitude DOUBLE PRECISION NOT NULL,
    longitude DOUBLE PRECISION NOT NULL,
    spread_m DOUBLE PRECISION NOT NULL,
    power_radius_m DOUBLE PRECISION NOT NULL,
    area box NOT NULL,
    CONSTRAINT incomputable_place_pkey PRIMARY KEY (id)
);
CREATE INDEX incomputable_place_site_id_idx ON incomputable_place (site_id);
CREATE INDEX incomputable_place_area_idx ON incomputable_place USING gist (area);

CREATE TABLE incomputable_neighbour (
    site_id BIGINT NOT NULL,
    neighbour_id BIGINT,
    rejected_row_id BIGINT,
    building_id BIGINT,
    CONSTRAINT incomputable_neighbour_pkey PRIMARY KEY (site_id),
    CONSTRAINT incomputable_neighbour_site_id_fkey FOREIGN KEY (site_id) REFERENCES site_state (site_id) ON DELETE CASCADE
);
