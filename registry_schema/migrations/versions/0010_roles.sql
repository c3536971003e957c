-- An earlier violation counts as a main cause until it is calculated or measured again.
ALTER TABLE violation
    ADD COLUMN role TEXT DEFAULT 'main_cause' NOT NULL,
    ADD CONSTRAINT violation_role_known CHECK (role IN ('main_cause', 'contributor'));
