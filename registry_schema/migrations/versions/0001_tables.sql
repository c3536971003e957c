CREATE SEQUENCE operator_id_seq;
CREATE SEQUENCE site_id_seq;
CREATE SEQUENCE antenna_id_seq;
CREATE SEQUENCE pattern_id_seq;
CREATE SEQUENCE building_id_seq;

CREATE TABLE obligation (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    site_id BIGINT NOT NULL,
    site_code TEXT NOT NULL,
    kind TEXT NOT NULL,
    due_on DATE NOT NULL,
    reasons JSONB NOT NULL,
    measured_on DATE,
    opened_at TIMESTAMP WITH TIME ZONE DEFAULT registry_now() NOT NULL,
    overdue_noted_at TIMESTAMP WITH TIME ZONE,
    closed_at TIMESTAMP WITH TIME ZONE,
    outcome TEXT,
    CONSTRAINT obligation_pkey PRIMARY KEY (id),
    CONSTRAINT obligation_kind_known CHECK (kind IN ('measurement', 're-evaluation')),
    CONSTRAINT obligation_closed_with_outcome CHECK ((outcome IS NULL) = (closed_at IS NULL))
);
CREATE UNIQUE INDEX obligation_open_idx ON obligation (site_id, kind) WHERE closed_at IS NULL;
CREATE INDEX obligation_due_idx ON obligation (due_on) WHERE closed_at IS NULL;

CREATE TABLE operator (
    id BIGINT DEFAULT nextval('operator_id_seq') NOT NULL,
    name TEXT NOT NULL,
    CONSTRAINT operator_pkey PRIMARY KEY (id),
    CONSTRAINT operator_name_not_blank CHECK (btrim(name) <> '' AND length(name) <= 200),
    CONSTRAINT operator_name_key UNIQUE (name)
);

CREATE TABLE pattern (
    id BIGINT DEFAULT nextval('pattern_id_seq') NOT NULL,
    name TEXT NOT NULL,
    stem TEXT GENERATED ALWAYS AS (regexp_replace(name, '\.[A-Za-z][A-Za-z0-9]{0,4}$', '')) STORED NOT NULL,
    gain_dbi DOUBLE PRECISION,
    h_angles_deg DOUBLE PRECISION[] NOT NULL,
    h_losses_db DOUBLE PRECISION[] NOT NULL,
    v_angles_deg DOUBLE PRECISION[] NOT NULL,
    v_losses_db DOUBLE PRECISION[] NOT NULL,
    CONSTRAINT pattern_pkey PRIMARY KEY (id),
    CONSTRAINT pattern_name_not_blank CHECK (btrim(name) <> '' AND length(name) <= 200),
    CONSTRAINT pattern_gain_dbi_range CHECK (gain_dbi >= -50 AND gain_dbi <= 90),
    CONSTRAINT pattern_horizontal_cut CHECK (is_cut(h_angles_deg, h_losses_db)),
    CONSTRAINT pattern_vertical_cut CHECK (is_cut(v_angles_deg, v_losses_db)),
    CONSTRAINT pattern_name_key UNIQUE (name)
);
CREATE INDEX pattern_stem_idx ON pattern (stem);

CREATE TABLE building (
    id BIGINT DEFAULT nextval('building_id_seq') NOT NULL,
    code TEXT NOT NULL,
    footprint JSONB NOT NULL,
    height_m DOUBLE PRECISION,
    floors INTEGER,
    use TEXT,
    status TEXT DEFAULT 'existing' NOT NULL,
    name TEXT,
    address TEXT,
    CONSTRAINT building_pkey PRIMARY KEY (id),
    CONSTRAINT building_code_not_blank CHECK (btrim(code) <> '' AND length(code) <= 200),
    CONSTRAINT building_use_not_blank CHECK (btrim(use) <> '' AND length(use) <= 200),
    CONSTRAINT building_height_m_range CHECK (height_m >= 0 AND height_m <= 1000),
    CONSTRAINT building_floors_range CHECK (floors >= 0 AND floors <= 300),
    CONSTRAINT building_status_known CHECK (status IN ('existing', 'planned', 'demolished')),
    CONSTRAINT building_footprint_is_geojson_polygon CHECK (is_footprint(footprint, 0.1)),
    CONSTRAINT building_code_key UNIQUE (code)
);

CREATE TABLE setting (
    id BIGINT NOT NULL,
    rules JSONB NOT NULL,
    reach_factors JSONB NOT NULL,
    engine_version TEXT NOT NULL,
    time_zone TEXT NOT NULL,
    CONSTRAINT setting_pkey PRIMARY KEY (id),
    CONSTRAINT setting_one_row CHECK (id = 1),
    CONSTRAINT setting_time_zone_known CHECK (timezone(time_zone, timestamptz 'epoch') IS NOT NULL)
);

CREATE TABLE violation (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    site_id BIGINT NOT NULL,
    building_id BIGINT NOT NULL,
    site_code TEXT,
    building_code TEXT,
    state TEXT DEFAULT 'predicted' NOT NULL,
    quotient DOUBLE PRECISION NOT NULL,
    share DOUBLE PRECISION NOT NULL,
    opening_inputs JSONB NOT NULL,
    opened_at TIMESTAMP WITH TIME ZONE DEFAULT registry_now() NOT NULL,
    closed_at TIMESTAMP WITH TIME ZONE,
    CONSTRAINT violation_pkey PRIMARY KEY (id),
    CONSTRAINT violation_state_known CHECK (state IN ('predicted', 'confirmed', 'cleared', 'resolved')),
    CONSTRAINT violation_closed_when_resolved CHECK ((state = 'resolved') = (closed_at IS NOT NULL))
);
CREATE UNIQUE INDEX violation_open_idx ON violation (building_id, site_id) WHERE closed_at IS NULL;
CREATE INDEX violation_site_id_idx ON violation (site_id);

CREATE TABLE change_event (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    happened_at TIMESTAMP WITH TIME ZONE NOT NULL,
    batch BIGINT NOT NULL,
    actor TEXT NOT NULL,
    database_user TEXT NOT NULL,
    table_name TEXT NOT NULL,
    row_id BIGINT,
    site_id BIGINT,
    former_site_id BIGINT,
    before JSONB,
    after JSONB,
    baseline BOOLEAN NOT NULL,
    alters_field BOOLEAN NOT NULL,
    handled_at TIMESTAMP WITH TIME ZONE,
    CONSTRAINT change_event_pkey PRIMARY KEY (id)
);
CREATE INDEX change_event_unrouted_idx ON change_event (id) WHERE handled_at IS NULL;
CREATE INDEX change_event_site_id_id_idx ON change_event (site_id, id) WHERE site_id IS NOT NULL;
CREATE INDEX change_event_former_site_id_idx ON change_event (former_site_id) WHERE former_site_id IS NOT NULL;

CREATE TABLE snapshot (
    digest UUID NOT NULL,
    content JSONB NOT NULL,
    CONSTRAINT snapshot_pkey PRIMARY KEY (digest)
);

CREATE TABLE job (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    kind TEXT NOT NULL,
    key BIGINT NOT NULL,
    area box,
    revision BIGINT DEFAULT '0' NOT NULL,
    bulk BOOLEAN NOT NULL,
    since TIMESTAMP WITH TIME ZONE DEFAULT registry_now() NOT NULL,
    lease UUID,
    not_before TIMESTAMP WITH TIME ZONE,
    attempts BIGINT DEFAULT '0' NOT NULL,
    parked BOOLEAN DEFAULT 'false' NOT NULL,
    error TEXT,
    CONSTRAINT job_pkey PRIMARY KEY (id),
    CONSTRAINT job_kind_key_key UNIQUE (kind, key),
    CONSTRAINT job_kind_known CHECK (kind IN ('buildings', 'site'))
);
CREATE INDEX job_area_idx ON job USING gist (area);
CREATE INDEX job_next_idx ON job (bulk, since, kind) WHERE NOT parked;

CREATE TABLE verdict_time (
    up_to_s DOUBLE PRECISION NOT NULL,
    verdicts BIGINT DEFAULT '0' NOT NULL,
    total_s DOUBLE PRECISION DEFAULT '0' NOT NULL,
    CONSTRAINT verdict_time_pkey PRIMARY KEY (up_to_s)
);

CREATE TABLE nearby_building (
    site_id BIGINT NOT NULL,
    event_id BIGINT NOT NULL,
    building_id BIGINT NOT NULL,
    share DOUBLE PRECISION NOT NULL,
    CONSTRAINT nearby_building_pkey PRIMARY KEY (site_id, event_id),
    CONSTRAINT nearby_building_event_id_fkey FOREIGN KEY(event_id) REFERENCES change_event (id)
);
CREATE INDEX nearby_building_building_id_idx ON nearby_building (building_id);

CREATE TABLE site (
    id BIGINT DEFAULT nextval('site_id_seq') NOT NULL,
    code TEXT NOT NULL,
    operator_id BIGINT,
    region TEXT,
    name TEXT,
    address TEXT,
    last_measured_on DATE,
    planned_height_m DOUBLE PRECISION,
    background DOUBLE PRECISION DEFAULT '0' NOT NULL,
    open_country BOOLEAN DEFAULT 'false' NOT NULL,
    CONSTRAINT site_pkey PRIMARY KEY (id),
    CONSTRAINT site_code_not_blank CHECK (btrim(code) <> '' AND length(code) <= 200),
    CONSTRAINT site_region_not_blank CHECK (btrim(region) <> '' AND length(region) <= 200),
    CONSTRAINT site_planned_height_m_range CHECK (planned_height_m > 0 AND planned_height_m <= 1000),
    CONSTRAINT site_background_range CHECK (background >= 0 AND background <= 1000),
    CONSTRAINT site_code_key UNIQUE (code),
    CONSTRAINT site_operator_id_fkey FOREIGN KEY(operator_id) REFERENCES operator (id)
);
CREATE INDEX site_operator_id_idx ON site (operator_id);

CREATE TABLE routing (
    id BIGINT NOT NULL,
    rules UUID NOT NULL,
    engine_version TEXT NOT NULL,
    CONSTRAINT routing_pkey PRIMARY KEY (id),
    CONSTRAINT routing_one_row CHECK (id = 1),
    CONSTRAINT routing_rules_fkey FOREIGN KEY(rules) REFERENCES snapshot (digest)
);

CREATE TABLE site_state (
    site_id BIGINT NOT NULL,
    snapshot UUID,
    latitude DOUBLE PRECISION,
    longitude DOUBLE PRECISION,
    area box,
    spread_m DOUBLE PRECISION NOT NULL,
    reach_m DOUBLE PRECISION NOT NULL,
    zone_radius_m DOUBLE PRECISION NOT NULL,
    planned_height_m DOUBLE PRECISION,
    problems TEXT[] NOT NULL,
    assumptions JSONB NOT NULL,
    waiting_since TIMESTAMP WITH TIME ZONE,
    CONSTRAINT site_state_pkey PRIMARY KEY (site_id),
    CONSTRAINT site_state_placed CHECK (num_nulls(snapshot, latitude, longitude, area) IN (0, 4)),
    CONSTRAINT site_state_snapshot_fkey FOREIGN KEY(snapshot) REFERENCES snapshot (digest)
);
CREATE INDEX site_state_incomputable_idx ON site_state (site_id) WHERE problems <> '{}';
CREATE INDEX site_state_area_idx ON site_state USING gist (area);

CREATE TABLE building_state (
    building_id BIGINT NOT NULL,
    event_id BIGINT NOT NULL,
    news_event_id BIGINT,
    tile BIGINT NOT NULL,
    latitude DOUBLE PRECISION NOT NULL,
    longitude DOUBLE PRECISION NOT NULL,
    radius_m DOUBLE PRECISION NOT NULL,
    area box NOT NULL,
    height_m DOUBLE PRECISION,
    planned BOOLEAN NOT NULL,
    stale BOOLEAN NOT NULL,
    CONSTRAINT building_state_pkey PRIMARY KEY (building_id),
    CONSTRAINT building_state_event_id_fkey FOREIGN KEY(event_id) REFERENCES change_event (id),
    CONSTRAINT building_state_news_event_id_fkey FOREIGN KEY(news_event_id) REFERENCES change_event (id)
);
CREATE INDEX building_state_area_idx ON building_state USING gist (area);
CREATE INDEX building_state_stale_idx ON building_state (tile) WHERE stale;

CREATE TABLE antenna (
    id BIGINT DEFAULT nextval('antenna_id_seq') NOT NULL,
    site_id BIGINT NOT NULL,
    code TEXT NOT NULL,
    latitude DOUBLE PRECISION NOT NULL,
    longitude DOUBLE PRECISION NOT NULL,
    height_m DOUBLE PRECISION NOT NULL,
    frequency_mhz DOUBLE PRECISION NOT NULL,
    power_w DOUBLE PRECISION,
    eirp_w DOUBLE PRECISION,
    erp_w DOUBLE PRECISION,
    carriers INTEGER DEFAULT '1' NOT NULL,
    duty DOUBLE PRECISION DEFAULT '1' NOT NULL,
    loss_db DOUBLE PRECISION DEFAULT '0' NOT NULL,
    gain_dbi DOUBLE PRECISION,
    length_m DOUBLE PRECISION,
    azimuth_deg DOUBLE PRECISION,
    downtilt_deg DOUBLE PRECISION DEFAULT '0' NOT NULL,
    pattern TEXT,
    h_beamwidth_deg DOUBLE PRECISION,
    v_beamwidth_deg DOUBLE PRECISION,
    electrical_downtilt_deg DOUBLE PRECISION,
    front_to_back_db DOUBLE PRECISION,
    sidelobe_db DOUBLE PRECISION,
    service TEXT DEFAULT 'cellular' NOT NULL,
    status TEXT DEFAULT 'active' NOT NULL,
    pulse_width_us DOUBLE PRECISION,
    pulse_rate_hz DOUBLE PRECISION,
    rotating BOOLEAN DEFAULT 'false' NOT NULL,
    sector_deg DOUBLE PRECISION,
    beam_offset_deg DOUBLE PRECISION,
    channel_width_mhz DOUBLE PRECISION,
    diameter_m DOUBLE PRECISION,
    efficiency DOUBLE PRECISION,
    soil TEXT,
    soil_permittivity DOUBLE PRECISION,
    soil_conductivity_s_m DOUBLE PRECISION,
    wire_model TEXT,
    ground_elevation_m DOUBLE PRECISION,
    CONSTRAINT antenna_pkey PRIMARY KEY (id),
    CONSTRAINT antenna_site_id_code_key UNIQUE (site_id, code),
    CONSTRAINT antenna_code_not_blank CHECK (btrim(code) <> '' AND length(code) <= 200),
    CONSTRAINT antenna_pattern_not_blank CHECK (btrim(pattern) <> '' AND length(pattern) <= 200),
    CONSTRAINT antenna_wire_model_not_blank CHECK (btrim(wire_model) <> '' AND length(wire_model) <= 200),
    CONSTRAINT antenna_latitude_range CHECK (latitude >= -90 AND latitude <= 90),
    CONSTRAINT antenna_longitude_range CHECK (longitude >= -180 AND longitude <= 180),
    CONSTRAINT antenna_height_m_range CHECK (height_m > 0 AND height_m <= 1000),
    CONSTRAINT antenna_frequency_mhz_range CHECK (frequency_mhz > 0 AND frequency_mhz <= 3e+06),
    CONSTRAINT antenna_power_w_range CHECK (power_w > 0 AND power_w <= 1e+08),
    CONSTRAINT antenna_eirp_w_range CHECK (eirp_w > 0 AND eirp_w <= 1e+13),
    CONSTRAINT antenna_erp_w_range CHECK (erp_w > 0 AND erp_w <= 1e+13),
    CONSTRAINT antenna_carriers_range CHECK (carriers >= 1 AND carriers <= 1000),
    CONSTRAINT antenna_duty_range CHECK (duty > 0 AND duty <= 1),
    CONSTRAINT antenna_loss_db_range CHECK (loss_db >= 0 AND loss_db <= 100),
    CONSTRAINT antenna_gain_dbi_range CHECK (gain_dbi >= -50 AND gain_dbi <= 90),
    CONSTRAINT antenna_length_m_range CHECK (length_m > 0 AND length_m <= 5000),
    CONSTRAINT antenna_azimuth_deg_range CHECK (azimuth_deg >= 0 AND azimuth_deg <= 360),
    CONSTRAINT antenna_downtilt_deg_range CHECK (downtilt_deg >= -90 AND downtilt_deg <= 90),
    CONSTRAINT antenna_h_beamwidth_deg_range CHECK (h_beamwidth_deg >= 0.01 AND h_beamwidth_deg <= 360),
    CONSTRAINT antenna_v_beamwidth_deg_range CHECK (v_beamwidth_deg >= 0.01 AND v_beamwidth_deg <= 360),
    CONSTRAINT antenna_electrical_downtilt_deg_range CHECK (electrical_downtilt_deg >= -90 AND electrical_downtilt_deg <= 90),
    CONSTRAINT antenna_front_to_back_db_range CHECK (front_to_back_db >= 0 AND front_to_back_db <= 100),
    CONSTRAINT antenna_sidelobe_db_range CHECK (sidelobe_db >= 0 AND sidelobe_db <= 100),
    CONSTRAINT antenna_pulse_width_us_range CHECK (pulse_width_us > 0 AND pulse_width_us <= 1e+06),
    CONSTRAINT antenna_pulse_rate_hz_range CHECK (pulse_rate_hz > 0 AND pulse_rate_hz <= 1e+07),
    CONSTRAINT antenna_sector_deg_range CHECK (sector_deg > 0 AND sector_deg <= 360),
    CONSTRAINT antenna_beam_offset_deg_range CHECK (beam_offset_deg >= -90 AND beam_offset_deg <= 90),
    CONSTRAINT antenna_channel_width_mhz_range CHECK (channel_width_mhz > 0 AND channel_width_mhz <= 10000),
    CONSTRAINT antenna_diameter_m_range CHECK (diameter_m > 0 AND diameter_m <= 600),
    CONSTRAINT antenna_efficiency_range CHECK (efficiency > 0 AND efficiency <= 1),
    CONSTRAINT antenna_soil_permittivity_range CHECK (soil_permittivity >= 1 AND soil_permittivity <= 100),
    CONSTRAINT antenna_soil_conductivity_s_m_range CHECK (soil_conductivity_s_m >= 0 AND soil_conductivity_s_m <= 100),
    CONSTRAINT antenna_ground_elevation_m_range CHECK (ground_elevation_m >= -500 AND ground_elevation_m <= 9000),
    CONSTRAINT antenna_service_known CHECK (service IN ('cellular', 'radio', 'navigation', 'broadcast', 'tv_analogue', 'tv_digital', 'radar', 'dish')),
    CONSTRAINT antenna_status_known CHECK (status IN ('active', 'planned', 'standby', 'dismantled')),
    CONSTRAINT antenna_soil_known CHECK (soil IN ('wet', 'wet_vegetation', 'dry', 'forest', 'city')),
    CONSTRAINT antenna_one_power CHECK (num_nonnulls(power_w, eirp_w, erp_w) = 1),
    CONSTRAINT antenna_power_needs_gain CHECK (power_w IS NULL OR num_nonnulls(gain_dbi, pattern) > 0),
    CONSTRAINT antenna_site_id_fkey FOREIGN KEY(site_id) REFERENCES site (id) ON DELETE CASCADE
);
CREATE INDEX antenna_pattern_idx ON antenna (pattern);

CREATE TABLE site_result (
    site_id BIGINT NOT NULL,
    has_zones BOOLEAN NOT NULL,
    has_buildings BOOLEAN NOT NULL,
    inputs JSONB NOT NULL,
    zones_at TIMESTAMP WITH TIME ZONE DEFAULT registry_now() NOT NULL,
    CONSTRAINT site_result_pkey PRIMARY KEY (site_id),
    CONSTRAINT site_result_site_id_fkey FOREIGN KEY(site_id) REFERENCES site_state (site_id) ON DELETE CASCADE
);

CREATE TABLE building_result (
    building_id BIGINT NOT NULL,
    quotient DOUBLE PRECISION NOT NULL,
    latitude DOUBLE PRECISION NOT NULL,
    longitude DOUBLE PRECISION NOT NULL,
    height_m DOUBLE PRECISION NOT NULL,
    storey BIGINT,
    marginal BOOLEAN NOT NULL,
    background DOUBLE PRECISION NOT NULL,
    roof_quotient DOUBLE PRECISION,
    notes TEXT[] NOT NULL,
    site_ids BIGINT[] NOT NULL,
    shares REAL[] NOT NULL,
    snapshots UUID[] NOT NULL,
    event_id BIGINT NOT NULL,
    rules UUID NOT NULL,
    engine_version TEXT NOT NULL,
    assessed_at TIMESTAMP WITH TIME ZONE DEFAULT registry_now() NOT NULL,
    CONSTRAINT building_result_pkey PRIMARY KEY (building_id),
    CONSTRAINT building_result_building_id_fkey FOREIGN KEY(building_id) REFERENCES building_state (building_id) ON DELETE CASCADE
);

CREATE TABLE conflict (
    site_id BIGINT NOT NULL,
    building_id BIGINT NOT NULL,
    kind TEXT NOT NULL,
    quotient DOUBLE PRECISION,
    CONSTRAINT conflict_pkey PRIMARY KEY (site_id, building_id, kind),
    CONSTRAINT conflict_kind_known CHECK (kind IN ('planned_antenna', 'planned_building', 'protection_zone')),
    CONSTRAINT conflict_site_id_fkey FOREIGN KEY(site_id) REFERENCES site_state (site_id) ON DELETE CASCADE,
    CONSTRAINT conflict_building_id_fkey FOREIGN KEY(building_id) REFERENCES building_state (building_id) ON DELETE CASCADE
);
CREATE INDEX conflict_building_id_idx ON conflict (building_id);

CREATE TABLE zone (
    site_id BIGINT NOT NULL,
    kind TEXT NOT NULL,
    height_m DOUBLE PRECISION NOT NULL,
    wkb BYTEA NOT NULL,
    CONSTRAINT zone_pkey PRIMARY KEY (site_id, kind, height_m),
    CONSTRAINT zone_site_id_fkey FOREIGN KEY(site_id) REFERENCES site_result (site_id) ON DELETE CASCADE
);
