-- Routing fills both tables when it first meets the new engine.
CREATE TABLE site_version (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    site_id BIGINT NOT NULL,
    snapshot UUID,
    latitude DOUBLE PRECISION,
    longitude DOUBLE PRECISION,
    spread_m DOUBLE PRECISION,
    reach_m DOUBLE PRECISION,
    is_current BOOLEAN NOT NULL,
    CONSTRAINT site_version_pkey PRIMARY KEY (id),
    CONSTRAINT site_version_placed CHECK (num_nulls(snapshot, latitude, longitude, spread_m, reach_m) IN (0, 5)),
    CONSTRAINT site_version_snapshot_fkey FOREIGN KEY (snapshot) REFERENCES snapshot (digest)
);
CREATE UNIQUE INDEX site_version_current_idx ON site_version (site_id) WHERE is_current;
CREATE INDEX site_version_latitude_longitude_idx ON site_version (latitude, longitude) WHERE is_current;

CREATE TABLE drift_area (
    id BIGINT NOT NULL,
    area box NOT NULL,
    drift DOUBLE PRECISION DEFAULT '0' NOT NULL,
    CONSTRAINT drift_area_pkey PRIMARY KEY (id)
);
CREATE INDEX drift_area_area_idx ON drift_area USING gist (area);

ALTER TABLE building_state ADD COLUMN drift_area_id BIGINT, ADD COLUMN drift_limit DOUBLE PRECISION;
CREATE INDEX building_state_drift_idx ON building_state (drift_area_id, drift_limit) WHERE NOT stale;

ALTER TABLE building_result ADD COLUMN worst_case_margin DOUBLE PRECISION, ADD COLUMN site_version_id BIGINT;
