CREATE SEQUENCE coverage_id_seq;
CREATE SEQUENCE skipped_building_id_seq;

CREATE TABLE coverage (
    id BIGINT DEFAULT nextval('coverage_id_seq') NOT NULL,
    name TEXT NOT NULL,
    part INTEGER DEFAULT '0' NOT NULL,
    shape JSONB NOT NULL,
    area box NOT NULL,
    CONSTRAINT coverage_pkey PRIMARY KEY (id),
    CONSTRAINT coverage_name_part_key UNIQUE (name, part),
    CONSTRAINT coverage_name_not_blank CHECK (btrim(name) <> '' AND length(name) <= 200),
    CONSTRAINT coverage_shape_is_geojson_polygon CHECK (is_footprint(shape, 360))
);
CREATE INDEX coverage_area_idx ON coverage USING gist (area);

CREATE TABLE skipped_building (
    id BIGINT DEFAULT nextval('skipped_building_id_seq') NOT NULL,
    name TEXT NOT NULL,
    code TEXT,
    file TEXT NOT NULL,
    place TEXT NOT NULL,
    cause TEXT NOT NULL,
    is_placed BOOLEAN NOT NULL,
    shape JSONB NOT NULL,
    area box NOT NULL,
    CONSTRAINT skipped_building_pkey PRIMARY KEY (id),
    CONSTRAINT skipped_building_name_key UNIQUE (name),
    CONSTRAINT skipped_building_shape_is_geojson_polygon CHECK (is_footprint(shape, 360))
);
CREATE INDEX skipped_building_area_idx ON skipped_building USING gist (area);

-- Migrating has every site assessed again. Until then none counts as covered.
ALTER TABLE site_result
    ADD COLUMN is_covered BOOLEAN DEFAULT 'false' NOT NULL,
    ADD COLUMN is_near_hole BOOLEAN DEFAULT 'false' NOT NULL;
DROP INDEX site_result_status_idx;
CREATE INDEX site_result_status_idx ON site_result (site_id) INCLUDE (is_covered, is_near_hole);

CREATE INDEX change_event_coverage_idx ON change_event (happened_at) WHERE table_name IN ('coverage', 'skipped_building');
