CREATE TABLE account (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    name TEXT NOT NULL,
    role TEXT NOT NULL,
    operator_id BIGINT,
    password_hash TEXT,
    disabled_at TIMESTAMP WITH TIME ZONE,
    CONSTRAINT account_pkey PRIMARY KEY (id),
    CONSTRAINT account_name_not_blank CHECK (btrim(name) <> '' AND length(name) <= 200),
    CONSTRAINT account_role_known CHECK (role IN ('admin', 'regulator', 'operator', 'viewer')),
    CONSTRAINT account_operator_is_named CHECK ((role = 'operator') = (operator_id IS NOT NULL)),
    CONSTRAINT account_name_key UNIQUE (name)
);

CREATE TABLE credential (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    account_id BIGINT NOT NULL,
    kind TEXT NOT NULL,
    digest TEXT NOT NULL,
    label TEXT,
    created_at TIMESTAMP WITH TIME ZONE DEFAULT now() NOT NULL,
    expires_at TIMESTAMP WITH TIME ZONE,
    CONSTRAINT credential_pkey PRIMARY KEY (id),
    CONSTRAINT credential_kind_known CHECK (kind IN ('session', 'token', 'link')),
    CONSTRAINT credential_account_id_fkey FOREIGN KEY(account_id) REFERENCES account (id),
    CONSTRAINT credential_digest_key UNIQUE (digest)
);
CREATE INDEX credential_account_id_idx ON credential (account_id);

CREATE TABLE sign_in_attempt (
    id BIGINT GENERATED ALWAYS AS IDENTITY,
    name TEXT NOT NULL,
    client TEXT NOT NULL,
    made_at TIMESTAMP WITH TIME ZONE DEFAULT now() NOT NULL,
    CONSTRAINT sign_in_attempt_pkey PRIMARY KEY (id)
);
CREATE INDEX sign_in_attempt_client_idx ON sign_in_attempt (client);
CREATE INDEX sign_in_attempt_name_idx ON sign_in_attempt (name);

CREATE TABLE console_address (
    id BIGINT NOT NULL,
    url TEXT NOT NULL,
    CONSTRAINT console_address_pkey PRIMARY KEY (id),
    CONSTRAINT console_address_one_row CHECK (id = 1)
);

CREATE TABLE task (
    id UUID DEFAULT gen_random_uuid() NOT NULL,
    account_id BIGINT NOT NULL,
    viewer TEXT,
    kind TEXT NOT NULL,
    parameters JSONB NOT NULL,
    upload BYTEA,
    created_at TIMESTAMP WITH TIME ZONE DEFAULT now() NOT NULL,
    state TEXT DEFAULT 'queued' NOT NULL,
    lease UUID,
    leased_until TIMESTAMP WITH TIME ZONE,
    attempts BIGINT DEFAULT '0' NOT NULL,
    progress TEXT,
    result JSON,
    error TEXT,
    file_name TEXT,
    file BYTEA,
    CONSTRAINT task_pkey PRIMARY KEY (id),
    CONSTRAINT task_state_known CHECK (state IN ('queued', 'running', 'done', 'refused', 'failed')),
    CONSTRAINT task_account_id_fkey FOREIGN KEY(account_id) REFERENCES account (id)
);
CREATE INDEX task_account_id_idx ON task (account_id);
CREATE INDEX task_owed_idx ON task (created_at) WHERE state IN ('queued', 'running');

CREATE TABLE feed_entry (
    position BIGINT GENERATED ALWAYS AS IDENTITY,
    event_id BIGINT NOT NULL,
    CONSTRAINT feed_entry_pkey PRIMARY KEY (position),
    CONSTRAINT feed_entry_event_id_key UNIQUE (event_id)
);

CREATE TABLE feed_mark (
    id BIGINT NOT NULL,
    settled_id BIGINT NOT NULL,
    seen_id BIGINT NOT NULL,
    seen_xid BIGINT NOT NULL,
    CONSTRAINT feed_mark_pkey PRIMARY KEY (id),
    CONSTRAINT feed_mark_one_row CHECK (id = 1)
);
