CREATE TABLE probe (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    name TEXT NOT NULL,
    site_id BIGINT NOT NULL,
    building_id BIGINT,
    details JSONB NOT NULL,
    lower_limit_v_m DOUBLE PRECISION,
    token_digest TEXT,
    problem TEXT,
    CONSTRAINT probe_pkey PRIMARY KEY (id),
    CONSTRAINT probe_name_not_blank CHECK (btrim(name) <> '' AND length(name) <= 200),
    CONSTRAINT probe_name_key UNIQUE (name),
    CONSTRAINT probe_token_digest_key UNIQUE (token_digest)
);

CREATE TABLE probe_sample (
    probe_id BIGINT NOT NULL,
    taken_at TIMESTAMP WITH TIME ZONE NOT NULL,
    total_v_m DOUBLE PRECISION NOT NULL,
    repeat BIGINT NOT NULL,
    CONSTRAINT probe_sample_pkey PRIMARY KEY (probe_id, taken_at, total_v_m, repeat),
    CONSTRAINT probe_sample_probe_id_fkey FOREIGN KEY(probe_id) REFERENCES probe (id)
);

CREATE TABLE probe_hour (
    probe_id BIGINT NOT NULL,
    begins_at TIMESTAMP WITH TIME ZONE NOT NULL,
    due_at TIMESTAMP WITH TIME ZONE,
    filed_strength DOUBLE PRECISION,
    is_shown_over BOOLEAN DEFAULT 'false' NOT NULL,
    CONSTRAINT probe_hour_pkey PRIMARY KEY (probe_id, begins_at),
    CONSTRAINT probe_hour_probe_id_fkey FOREIGN KEY(probe_id) REFERENCES probe (id)
);
CREATE INDEX probe_hour_due_idx ON probe_hour (due_at) WHERE due_at IS NOT NULL;
