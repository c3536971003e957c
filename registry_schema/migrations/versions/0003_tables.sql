ALTER TABLE antenna DROP CONSTRAINT antenna_power_needs_gain,
    ADD CONSTRAINT antenna_power_needs_gain CHECK (power_w IS NULL OR num_nonnulls(gain_dbi, pattern, wire_model) > 0
        OR (service = 'dish' AND num_nonnulls(diameter_m, efficiency) = 2));

ALTER TABLE building ADD COLUMN ground_elevation_m DOUBLE PRECISION,
    ADD CONSTRAINT building_ground_elevation_m_range CHECK (ground_elevation_m >= -500 AND ground_elevation_m <= 9000);

CREATE TABLE region (
    name TEXT NOT NULL,
    wkb BYTEA NOT NULL,
    CONSTRAINT region_pkey PRIMARY KEY (name),
    CONSTRAINT region_name_not_blank CHECK (btrim(name) <> '' AND length(name) <= 200)
);

CREATE TABLE rejected_row (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    site_id BIGINT,
    antenna TEXT,
    latitude DOUBLE PRECISION,
    longitude DOUBLE PRECISION,
    file TEXT NOT NULL,
    place TEXT NOT NULL,
    cause TEXT NOT NULL,
    CONSTRAINT rejected_row_pkey PRIMARY KEY (id)
);
CREATE INDEX rejected_row_site_id_idx ON rejected_row (site_id);
