CREATE TABLE saved_mapping (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    name TEXT NOT NULL,
    operator_id BIGINT,
    is_shared BOOLEAN DEFAULT 'false' NOT NULL,
    kind TEXT,
    toml TEXT NOT NULL,
    saved_by TEXT NOT NULL,
    saved_at TIMESTAMP WITH TIME ZONE DEFAULT registry_now() NOT NULL,
    CONSTRAINT saved_mapping_pkey PRIMARY KEY (id),
    CONSTRAINT saved_mapping_name_not_blank CHECK (btrim(name) <> '' AND length(name) <= 200),
    CONSTRAINT saved_mapping_only_the_regulator_shares CHECK (operator_id IS NULL OR NOT is_shared)
);
CREATE UNIQUE INDEX saved_mapping_once_idx ON saved_mapping (name, operator_id) NULLS NOT DISTINCT;

ALTER TABLE task ADD COLUMN first_id UUID, ADD COLUMN report JSON, ADD COLUMN preview JSON;
