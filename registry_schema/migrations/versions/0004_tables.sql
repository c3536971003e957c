ALTER TABLE obligation ADD COLUMN reminded_at TIMESTAMP WITH TIME ZONE;
ALTER TABLE violation ADD COLUMN evidence JSONB;
ALTER TABLE job ADD COLUMN baseline BOOLEAN DEFAULT 'false' NOT NULL;
CREATE INDEX violation_confirmed_idx ON violation (id) WHERE state = 'confirmed';
CREATE INDEX change_event_general_idx ON change_event (happened_at) WHERE table_name IN ('setting', 'pattern');

CREATE TABLE finding (
    site_id BIGINT NOT NULL,
    building_id BIGINT NOT NULL,
    kind TEXT NOT NULL,
    event_id BIGINT NOT NULL,
    quotient DOUBLE PRECISION NOT NULL,
    CONSTRAINT finding_pkey PRIMARY KEY (site_id, building_id, kind),
    CONSTRAINT finding_kind_known CHECK (kind IN ('near_zone', 'roof')),
    CONSTRAINT finding_event_id_fkey FOREIGN KEY(event_id) REFERENCES change_event (id)
);
CREATE INDEX finding_building_id_idx ON finding (building_id);

CREATE TABLE declaration (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    site_id BIGINT NOT NULL,
    kind TEXT NOT NULL,
    declared_on DATE NOT NULL,
    note TEXT,
    CONSTRAINT declaration_pkey PRIMARY KEY (id),
    CONSTRAINT declaration_kind_known CHECK (kind IN ('repair', 'reconstruction', 'protective_measures', 'background_survey')),
    CONSTRAINT declaration_declared_on_is_a_date CHECK (declared_on BETWEEN '1900-01-01' AND '9000-01-01')
);

CREATE TABLE permit (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    site_id BIGINT NOT NULL,
    antennas JSONB NOT NULL,
    ranges JSONB NOT NULL,
    note TEXT,
    CONSTRAINT permit_pkey PRIMARY KEY (id)
);
CREATE INDEX permit_site_id_idx ON permit (site_id);

CREATE TABLE approved_zones (
    site_id BIGINT NOT NULL,
    protection BYTEA NOT NULL,
    restriction BYTEA NOT NULL,
    growth JSONB,
    CONSTRAINT approved_zones_pkey PRIMARY KEY (site_id),
    CONSTRAINT approved_zones_site_id_fkey FOREIGN KEY(site_id) REFERENCES site_state (site_id) ON DELETE CASCADE
);

CREATE TABLE protocol (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    code TEXT NOT NULL,
    site_id BIGINT,
    handset TEXT,
    measured_on DATE NOT NULL,
    digest TEXT NOT NULL,
    valid BOOLEAN NOT NULL,
    faults TEXT[] NOT NULL,
    remarks TEXT[] NOT NULL,
    quotient DOUBLE PRECISION NOT NULL,
    readings JSONB NOT NULL,
    results JSONB NOT NULL,
    CONSTRAINT protocol_pkey PRIMARY KEY (id),
    CONSTRAINT protocol_code_not_blank CHECK (btrim(code) <> '' AND length(code) <= 200),
    CONSTRAINT protocol_of_a_site_or_a_handset CHECK (num_nonnulls(site_id, handset) = 1),
    CONSTRAINT protocol_invalid_says_why CHECK (valid = (faults = '{}'))
);
CREATE INDEX protocol_digest_idx ON protocol (digest);
CREATE INDEX protocol_site_id_idx ON protocol (site_id);

CREATE TABLE step (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    happened_at TIMESTAMP WITH TIME ZONE DEFAULT registry_now() NOT NULL,
    site_id BIGINT NOT NULL,
    site_code TEXT,
    operator_id BIGINT,
    operator TEXT,
    kind TEXT NOT NULL,
    event_id BIGINT,
    facts JSONB NOT NULL,
    CONSTRAINT step_pkey PRIMARY KEY (id),
    CONSTRAINT step_event_id_fkey FOREIGN KEY(event_id) REFERENCES change_event (id)
);
CREATE INDEX step_site_id_id_idx ON step (site_id, id);

CREATE TABLE status_history (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    site_id BIGINT NOT NULL,
    since TIMESTAMP WITH TIME ZONE DEFAULT registry_now() NOT NULL,
    operator TEXT,
    status TEXT NOT NULL,
    reason TEXT,
    CONSTRAINT status_history_pkey PRIMARY KEY (id)
);
CREATE INDEX status_history_site_id_id_idx ON status_history (site_id, id);

CREATE TABLE contact (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    operator_id BIGINT,
    channel TEXT NOT NULL,
    address TEXT NOT NULL,
    language TEXT NOT NULL,
    secret TEXT,
    removed_at TIMESTAMP WITH TIME ZONE,
    CONSTRAINT contact_pkey PRIMARY KEY (id),
    CONSTRAINT contact_channel_known CHECK (channel IN ('email', 'webhook')),
    CONSTRAINT contact_language_known CHECK (language IN ('en', 'ru', 'uk')),
    CONSTRAINT contact_webhook_is_signed CHECK ((channel = 'webhook') = (secret IS NOT NULL))
);
CREATE UNIQUE INDEX contact_once_idx ON contact (operator_id, address) NULLS NOT DISTINCT WHERE removed_at IS NULL;

CREATE TABLE notice (
    step_id BIGINT NOT NULL,
    to_operator BOOLEAN NOT NULL,
    to_regulator BOOLEAN NOT NULL,
    bulk BOOLEAN NOT NULL,
    written_at TIMESTAMP WITH TIME ZONE DEFAULT registry_now() NOT NULL,
    dispatched_at TIMESTAMP WITH TIME ZONE,
    CONSTRAINT notice_pkey PRIMARY KEY (step_id),
    CONSTRAINT notice_step_id_fkey FOREIGN KEY(step_id) REFERENCES step (id)
);
CREATE INDEX notice_waiting_idx ON notice (bulk, written_at) WHERE dispatched_at IS NULL;

CREATE TABLE message (
    id UUID DEFAULT gen_random_uuid() NOT NULL,
    contact_id BIGINT NOT NULL,
    step_ids BIGINT[] NOT NULL,
    written_at TIMESTAMP WITH TIME ZONE DEFAULT registry_now() NOT NULL,
    state TEXT DEFAULT 'pending' NOT NULL,
    attempts BIGINT DEFAULT '0' NOT NULL,
    not_before TIMESTAMP WITH TIME ZONE DEFAULT now() NOT NULL,
    error TEXT,
    delivered_at TIMESTAMP WITH TIME ZONE,
    CONSTRAINT message_pkey PRIMARY KEY (id),
    CONSTRAINT message_state_known CHECK (state IN ('pending', 'delivered', 'failed')),
    CONSTRAINT message_contact_id_fkey FOREIGN KEY(contact_id) REFERENCES contact (id)
);
CREATE INDEX message_undelivered_idx ON message (state, not_before) WHERE state <> 'delivered';
