CREATE SEQUENCE terrain_id_seq;
CREATE SEQUENCE wire_model_id_seq;
CREATE SEQUENCE workplace_id_seq;

CREATE TABLE terrain (
    id BIGINT DEFAULT nextval('terrain_id_seq') NOT NULL,
    name TEXT NOT NULL,
    part INTEGER NOT NULL,
    west DOUBLE PRECISION NOT NULL,
    south DOUBLE PRECISION NOT NULL,
    east DOUBLE PRECISION NOT NULL,
    north DOUBLE PRECISION NOT NULL,
    width INTEGER NOT NULL,
    elevations BYTEA NOT NULL,
    area box GENERATED ALWAYS AS (box(point(west, south), point(east, north))) STORED NOT NULL,
    CONSTRAINT terrain_pkey PRIMARY KEY (id),
    CONSTRAINT terrain_name_part_key UNIQUE (name, part),
    CONSTRAINT terrain_name_not_blank CHECK (btrim(name) <> '' AND length(name) <= 200),
    CONSTRAINT terrain_bounds CHECK (-181 <= west AND west < east AND east <= 181 AND -91 <= south AND south < north AND north <= 91),
    CONSTRAINT terrain_whole_grid CHECK (width >= 2 AND length(elevations) >= 8 * width AND mod(length(elevations), 4 * greatest(width, 1)) = 0)
);
CREATE INDEX terrain_area_idx ON terrain USING gist (area);

CREATE TABLE wire_model (
    id BIGINT DEFAULT nextval('wire_model_id_seq') NOT NULL,
    name TEXT NOT NULL,
    stem TEXT GENERATED ALWAYS AS (regexp_replace(name, '\.[A-Za-z][A-Za-z0-9]{0,4}$', '')) STORED NOT NULL,
    deck TEXT NOT NULL,
    CONSTRAINT wire_model_pkey PRIMARY KEY (id),
    CONSTRAINT wire_model_name_not_blank CHECK (btrim(name) <> '' AND length(name) <= 200),
    CONSTRAINT wire_model_name_key UNIQUE (name)
);

CREATE TABLE workplace (
    id BIGINT DEFAULT nextval('workplace_id_seq') NOT NULL,
    code TEXT NOT NULL,
    latitude DOUBLE PRECISION NOT NULL,
    longitude DOUBLE PRECISION NOT NULL,
    height_m DOUBLE PRECISION NOT NULL,
    ground_elevation_m DOUBLE PRECISION,
    hours DOUBLE PRECISION DEFAULT '8' NOT NULL,
    CONSTRAINT workplace_pkey PRIMARY KEY (id),
    CONSTRAINT workplace_code_not_blank CHECK (btrim(code) <> '' AND length(code) <= 200),
    CONSTRAINT workplace_latitude_range CHECK (latitude >= -90 AND latitude <= 90),
    CONSTRAINT workplace_longitude_range CHECK (longitude >= -180 AND longitude <= 180),
    CONSTRAINT workplace_height_m_range CHECK (height_m >= 0 AND height_m <= 20000),
    CONSTRAINT workplace_ground_elevation_m_range CHECK (ground_elevation_m >= -500 AND ground_elevation_m <= 9000),
    CONSTRAINT workplace_hours_range CHECK (hours > 0 AND hours <= 24),
    CONSTRAINT workplace_code_key UNIQUE (code)
);

ALTER TABLE building_result
    ADD COLUMN methods TEXT[],
    ADD COLUMN short_of_far_zone BOOLEAN,
    ADD COLUMN all_on_quotient DOUBLE PRECISION,
    ADD COLUMN ground_elevation_m DOUBLE PRECISION;
