CREATE TABLE protocol_verdict (
    protocol_id BIGINT NOT NULL,
    event_id BIGINT NOT NULL,
    entered_at TIMESTAMP WITH TIME ZONE NOT NULL,
    building_ids JSONB NOT NULL,
    outcome TEXT[] DEFAULT '{}' NOT NULL,
    valid BOOLEAN NOT NULL,
    faults TEXT[] NOT NULL,
    remarks TEXT[] NOT NULL,
    quotient DOUBLE PRECISION NOT NULL,
    results JSONB NOT NULL,
    is_withdrawn BOOLEAN DEFAULT 'false' NOT NULL,
    rules UUID,
    plan JSONB,
    sites JSONB,
    distant DOUBLE PRECISION,
    area box,
    current_until DATE,
    is_expired BOOLEAN DEFAULT 'false' NOT NULL,
    CONSTRAINT protocol_verdict_pkey PRIMARY KEY (protocol_id),
    CONSTRAINT protocol_verdict_protocol_id_fkey FOREIGN KEY(protocol_id) REFERENCES protocol (id),
    CONSTRAINT protocol_verdict_event_id_fkey FOREIGN KEY(event_id) REFERENCES change_event (id)
);
CREATE INDEX protocol_verdict_area_idx ON protocol_verdict USING gist (area);
CREATE INDEX protocol_verdict_current_idx ON protocol_verdict (current_until) WHERE NOT is_expired;

CREATE TABLE measured_point (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    protocol_id BIGINT NOT NULL,
    point TEXT NOT NULL,
    building_id BIGINT,
    storey INTEGER,
    latitude DOUBLE PRECISION,
    longitude DOUBLE PRECISION,
    measured_on DATE NOT NULL,
    began_at TIMESTAMP WITH TIME ZONE NOT NULL,
    ended_at TIMESTAMP WITH TIME ZONE NOT NULL,
    quotient DOUBLE PRECISION NOT NULL,
    shown DOUBLE PRECISION NOT NULL,
    at_most DOUBLE PRECISION NOT NULL,
    uncertainty_db DOUBLE PRECISION NOT NULL,
    predicted DOUBLE PRECISION,
    worst_case DOUBLE PRECISION,
    is_sound BOOLEAN NOT NULL,
    can_settle BOOLEAN NOT NULL,
    is_unexplained BOOLEAN NOT NULL,
    excess TEXT,
    responsible_site_ids BIGINT[] NOT NULL,
    details JSONB NOT NULL,
    CONSTRAINT measured_point_pkey PRIMARY KEY (id),
    CONSTRAINT measured_point_excess_known CHECK (excess IN ('standing', 'answered', 'expected')),
    CONSTRAINT measured_point_protocol_id_fkey FOREIGN KEY(protocol_id) REFERENCES protocol_verdict (protocol_id)
);
CREATE INDEX measured_point_building_id_idx ON measured_point (building_id);
CREATE INDEX measured_point_excess_idx ON measured_point (protocol_id) WHERE excess IS NOT NULL;
CREATE INDEX measured_point_latitude_longitude_idx ON measured_point (latitude, longitude);
CREATE INDEX measured_point_protocol_id_idx ON measured_point (protocol_id);
CREATE INDEX measured_point_unexplained_idx ON measured_point (protocol_id) WHERE is_unexplained;

CREATE TABLE measured_place (
    id BIGINT DEFAULT nextval('building_id_seq') NOT NULL,
    site_id BIGINT NOT NULL,
    point TEXT NOT NULL,
    latitude DOUBLE PRECISION,
    longitude DOUBLE PRECISION,
    CONSTRAINT measured_place_pkey PRIMARY KEY (id)
);

CREATE TABLE site_survey (
    site_id BIGINT NOT NULL,
    measured_on DATE NOT NULL,
    began_at TIMESTAMP WITH TIME ZONE NOT NULL,
    concurrent_event_ids BIGINT[] NOT NULL,
    CONSTRAINT site_survey_pkey PRIMARY KEY (site_id)
);

CREATE TABLE succession (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    table_name TEXT NOT NULL,
    former_id BIGINT NOT NULL,
    present_id BIGINT NOT NULL,
    event_id BIGINT NOT NULL,
    is_certain BOOLEAN NOT NULL,
    CONSTRAINT succession_pkey PRIMARY KEY (id),
    CONSTRAINT succession_table_name_former_id_present_id_key UNIQUE (table_name, former_id, present_id),
    CONSTRAINT succession_table_name_known CHECK (table_name IN ('site', 'building')),
    CONSTRAINT succession_event_id_fkey FOREIGN KEY(event_id) REFERENCES change_event (id)
);
CREATE INDEX succession_table_name_present_id_idx ON succession (table_name, present_id);

CREATE TABLE former_outline (
    event_id BIGINT NOT NULL,
    building_id BIGINT NOT NULL,
    code TEXT NOT NULL,
    area box NOT NULL,
    CONSTRAINT former_outline_pkey PRIMARY KEY (event_id),
    CONSTRAINT former_outline_event_id_fkey FOREIGN KEY(event_id) REFERENCES change_event (id)
);
CREATE INDEX former_outline_area_idx ON former_outline USING gist (area);
CREATE INDEX former_outline_building_id_idx ON former_outline (building_id);
CREATE INDEX former_outline_code_idx ON former_outline (code);

CREATE TABLE decision (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    site_id BIGINT,
    kind TEXT NOT NULL,
    protocol_id BIGINT,
    protocol TEXT,
    point TEXT,
    succession_id BIGINT,
    reason TEXT NOT NULL,
    CONSTRAINT decision_pkey PRIMARY KEY (id),
    CONSTRAINT decision_kind_known CHECK (kind IN ('withdrawn', 'explained', 'same', 'different')),
    CONSTRAINT decision_has_a_reason CHECK (btrim(reason) <> ''),
    CONSTRAINT decision_of_a_protocol_or_a_succession CHECK (num_nonnulls(protocol_id, succession_id) = 1),
    CONSTRAINT decision_protocol_id_fkey FOREIGN KEY(protocol_id) REFERENCES protocol (id),
    CONSTRAINT decision_succession_id_fkey FOREIGN KEY(succession_id) REFERENCES succession (id)
);
CREATE INDEX decision_protocol_id_idx ON decision (protocol_id);
CREATE INDEX decision_succession_id_idx ON decision (succession_id);

CREATE TABLE upgrade_grace (
    site_id BIGINT NOT NULL,
    kind TEXT NOT NULL,
    due_on DATE NOT NULL,
    CONSTRAINT upgrade_grace_pkey PRIMARY KEY (site_id, kind)
);

ALTER TABLE job
    DROP CONSTRAINT job_kind_known,
    ADD CONSTRAINT job_kind_known CHECK (kind IN ('buildings', 'protocol', 'site'));
ALTER TABLE obligation
    DROP CONSTRAINT obligation_kind_known,
    ADD CONSTRAINT obligation_kind_known CHECK (kind IN ('measurement', 're-evaluation', 'explanation'));
ALTER TABLE unproven_site DROP CONSTRAINT unproven_site_site_id_fkey;
ALTER TABLE approved_zones DROP CONSTRAINT approved_zones_site_id_fkey;

CREATE INDEX change_event_vacated_idx ON change_event (((before -> 'latitude')::float8))
    WHERE table_name = 'antenna' AND vacates_place(before, after);
CREATE INDEX change_event_deleted_site_idx ON change_event ((before ->> 'code')) WHERE table_name = 'site' AND after IS NULL;
CREATE INDEX change_event_replaced_file_idx ON change_event ((before ->> 'stem'))
    WHERE table_name IN ('pattern', 'wire_model') AND before IS NOT NULL;
CREATE INDEX site_version_former_idx ON site_version (latitude, longitude) WHERE NOT is_current;
